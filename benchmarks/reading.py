"""How fast tables are read: a short curve, a million rows beside pandas, and growth with size.

Run ``python benchmarks/reading.py``. Times are the least of several tries. Processor time and
elapsed time differ, since semibench and pandas 3.1 both read with several threads.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas

import semibench

ROWS = 1_000_000
FIXED = "{:.6f},0.05,{:.6e}"
# Per layout: separator, decimal sign, line end, and the form of a row.
LAYOUTS = {
    "commas": (",", ".", "\n", FIXED),
    "tabs, CRLF": ("\t", ".", "\r\n", FIXED),
    "semicolons, decimal commas": (";", ",", "\n", FIXED),
    "commas, with a device column": (",", ".", "\n", f"A3,{FIXED}"),
    "commas, %g": (",", ".", "\n", "{:g},0.05,{:g}"),
    "commas, 17 digits": (",", ".", "\n", "{!r},0.05,{!r}"),
    "commas, %.18e": (",", ".", "\n", "{:.18e},5.000000000000000278e-02,{:.18e}"),
}


def write_table(path: Path, rows: int, layout: str) -> Path:
    separator, decimal, end, row = LAYOUTS[layout]
    gate = np.linspace(-10, 30, rows)
    noise = np.random.default_rng(1).normal(0, 1e-13, rows)
    current = 2e-7 * np.logaddexp(0, (gate - 2) / 0.4) ** 1.2 + noise
    pairs = zip(gate.tolist(), current.tolist(), strict=True)
    text = "".join(row.format(*pair) + end for pair in pairs)
    text = f"{'device,' if 'device' in layout else ''}vg,vd,id{end}{text}"
    path.write_bytes(text.replace(",", separator).replace(".", decimal).encode("utf-8"))
    return path


def least_time(work: Callable[[], object], tries: int, repeats: int = 1) -> np.ndarray:
    """Processor time, and elapsed time."""
    times = []
    for _ in range(tries):
        start = np.array([time.process_time(), time.perf_counter()])
        for _ in range(repeats):
            work()
        times.append(([time.process_time(), time.perf_counter()] - start) / repeats)
    return np.min(times, axis=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        read = partial(semibench.read, path)
        write_table(path, 201, "commas")
        print(f"A table of 201 points: {least_time(read, 10, 50)[0] * 1e3:.2f} ms\n")
        print(f"| A million rows | semibench | pandas {pandas.__version__} | Ratio ", end="")
        print("| Ratio, elapsed | Times a tenth of the rows |")
        for layout, (separator, decimal, *_) in LAYOUTS.items():
            write_table(path, ROWS // 10, layout)
            tenth = least_time(read, 3, 10)[0]
            write_table(path, ROWS, layout)
            assert len(read()[0]) == ROWS
            rival = partial(pandas.read_csv, path, sep=separator, decimal=decimal)
            # Turn about, so that both meet the same load on the machine.
            ours, theirs = np.min([[least_time(f, 1) for f in (read, rival)] for _ in range(15)], 0)
            ratios = " | ".join(f"{ratio:.1f}" for ratio in (*ours / theirs, ours[0] / tenth))
            print(f"| {layout} | {ours[0]:.2f} s | {theirs[0]:.2f} s | {ratios} |")
    print("\nTargets: a ratio of at most 2, and at most 11 times the time of a tenth of the rows.")


if __name__ == "__main__":
    main()
