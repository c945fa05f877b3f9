"""Batches: one file, two processes against one, and the report of many devices."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import semibench
from benchmarks.peers.processes import compile_package, process
from benchmarks.peers.rows import Row, best_of, seconds_of

FILES, TIMED, REPORTED = 10_000, 200, 1000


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


def batch_rows(folder: Path) -> Iterator[Row]:
    compile_package()
    paths = write_lot(folder / "lot", FILES)[:TIMED]
    assert all(abs(r["vt"].value - 2) < 0.5 for r in semibench.extract(paths, methods="hj"))
    (seconds,) = best_of(9, lambda: seconds_of(lambda: semibench.extract(paths, methods="hj")))
    each = 1000 * seconds / TIMED
    yield Row("Reading 201 points and running `hj`", f"{each:.2f} ms", "3 ms", each / 3, 1)
    extract = ("-m", "semibench", "extract", "lot", "--method", "hj", "--csv", "--jobs")
    one, two = best_of(
        2, lambda: process(folder, *extract, "1"), lambda: process(folder, *extract, "2")
    )
    work = f"`--jobs 2` on {FILES:,} files"
    yield Row(work, f"{two:.1f} s", f"`--jobs 1` {one:.1f} s", two / one, 1 / 1.6)
    write_lot(folder / "few", REPORTED)
    seconds = process(folder, "-m", "semibench", "report", "few", "--out", "report.html")
    size = (folder / "report.html").stat().st_size / 1e6
    yield Row(f"Report of {REPORTED:,} devices, all methods", f"{seconds:.0f} s, {size:.1f} MB")
