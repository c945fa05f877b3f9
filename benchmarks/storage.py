"""Cost of storing a run: time, disk and memory, for a size and for ten times that size."""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from semibench.storage.runfile import RunWriter, read_run

UNITS = {"t": "s", "vg": "V", "id": "A", "ig": "A"}
SWEEP_POINTS = 201
Work = Callable[[RunWriter, int], int]


def points(writer: RunWriter, count: int) -> int:
    append = writer.begin("log", "stress", UNITS).append
    for _ in range(count):
        append((1.0, 2.0, 3.0, 4.0))
    return count


def sweeps(writer: RunWriter, count: int) -> int:
    columns = np.ones((len(UNITS), SWEEP_POINTS))
    for number in range(count):
        table = writer.begin("readout", "transfer", UNITS, conditions={"vd": 0.05})
        table.extend(list(columns), 0)
        table.finish()
        writer.checkpoint("done", number)
    return count * SWEEP_POINTS


def store(work: Work, count: int, *, read: bool = True) -> dict[str, float]:
    """Times are CPU seconds of all threads, which other load on the machine hardly moves."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        writer = RunWriter.create(path, simulated=True, metadata={}, instruments={})
        start = time.process_time()
        rows = work(writer, count)
        written = time.process_time()
        writer.close("complete")
        closed = time.process_time()
        if read:
            read_run(path)
        return {
            "write us/point": (written - start) / rows * 1e6,
            "total s": closed - start,
            "read s": time.process_time() - closed,
            "file MB": path.stat().st_size / 1e6,
            "file/raw": path.stat().st_size / (rows * 8 * len(UNITS)),
        }


def peak_megabytes(work: Work, count: int) -> float:
    tracemalloc.start()
    store(work, count, read=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def write_floor(count: int = 100_000) -> float:
    with tempfile.TemporaryFile() as file:
        fd, record, start = file.fileno(), bytes(49), time.process_time()
        for _ in range(count):
            os.write(fd, record)
        return (time.process_time() - start) / count * 1e6


def main() -> None:
    print(f"os.write alone: {write_floor():.2f} us")
    for work, count in ((points, 100_000), (sweeps, 300)):
        small, large = store(work, count), store(work, 10 * count)
        print(f"{work.__name__}: {count:,}, then {10 * count:,}")
        for key in small:
            print(f"  {key:16}{small[key]:9.3f}{large[key]:9.3f}  x{large[key] / small[key]:.1f}")
    for work, count in ((points, 100_000), (sweeps, 300)):
        peaks = [f"{peak_megabytes(work, size):.1f}" for size in (count, 10 * count)]
        print(f"{work.__name__}: peak Python memory {' MB, then '.join(peaks)} MB")


if __name__ == "__main__":
    main()
