"""How fast a batch is: one file, two processes against one, and the report of 1,000 devices.

Run ``python -m benchmarks.batch [FILES]`` on a quiet machine with two cores or more.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import semibench
from benchmarks.reading import least_time

COMMAND = [sys.executable, "-c", "import sys; from semibench.cli import main; sys.exit(main())"]
REPORTED = 1000


def write_lot(folder: Path, count: int) -> list[Path]:
    """Transfer curves of 201 points, of TFTs whose thresholds scatter by 0.1 V."""
    random = np.random.default_rng(1)
    gate = np.linspace(-10, 30, 201)
    paths = [folder / f"D{number}.csv" for number in range(count)]
    folder.mkdir()
    for path in paths:
        channel = 4e-8 * (0.2 * np.logaddexp(0, (gate - random.normal(2, 0.1)) / 0.2)) ** 1.2
        current = 0.05 * channel / (1 + 1e5 * channel) + 1e-13
        current = current * random.normal(1, 1e-4, 201) + random.normal(0, 2e-14, 201)
        pairs = zip(gate.tolist(), current.tolist(), strict=True)
        rows = "".join(f"{vg:.2f},0.05,{amps:.6e}\n" for vg, amps in pairs)
        path.write_text(f"vg,vd,id\n{rows}", encoding="utf-8")
    return paths


def whole_process(*words: str) -> tuple[float, bytes]:
    start = time.perf_counter()
    done = subprocess.run([*COMMAND, *words], capture_output=True, check=True)
    return time.perf_counter() - start, done.stdout


def main(count: int = 10_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        lot, few, page = (Path(name, part) for part in ("lot", "few", "report.html"))
        paths = write_lot(lot, count)[:200]
        assert all(abs(r["vt"].value - 2) < 0.5 for r in semibench.extract(paths, methods="hj"))
        each = least_time(lambda: semibench.extract(paths, methods="hj"), 5) / len(paths)
        print(f"A file read and fitted with hj  {each * 1e3:7.2f} ms of CPU (target: 3 at most)")
        words = ["extract", str(lot), "--method", "hj", "--csv", "--jobs"]
        (one, alone), (two, shared) = (whole_process(*words, jobs) for jobs in "12")
        assert alone == shared
        print(f"{f'{count:,} files, --jobs 1':32}{one:7.2f} s")
        gain = f"{one / two:.2f} times as fast (target: 1.6 at least)"
        print(f"{f'{count:,} files, --jobs 2':32}{two:7.2f} s, {gain}")
        write_lot(few, REPORTED)
        seconds, _ = whole_process("report", str(few), "--out", str(page))
        size = page.stat().st_size / 1e6
        print(f"{f'Report of {REPORTED:,}, all methods':32}{seconds:7.2f} s, {size:.1f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
