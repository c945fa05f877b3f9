"""How long a curve keeps the bench, on the virtual clock with 2 ms for each bus message."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from peers.rows import Row

import semibench

POINTS, DELAY = 201, 0.01
LINE_CYCLE = 0.02
"""The integration of one reading. On the 100 µA range no manual adds a settling time to it."""
CONVERSIONS = {"keithley2400": 3}
"""Its autozero, which is on from the factory, takes a zero and a reference with each reading."""
EXAMPLES = {
    "keithley236": "tft",
    "keithley4200": "tft-4200",
    "keithley2400": "tft",
    "keithley2600": "tft",
}
_names = (f"curve-{count}" for count in itertools.count())


def cost_of_points(folder: Path, model: str, **keys) -> tuple[float, int]:
    """Seconds and messages, less those of the same set-up and ramps with two points."""
    folder /= next(_names)
    path, _ = semibench.copy_example(EXAMPLES[model], folder)
    path.write_text(path.read_text("utf-8").replace("keithley236", model), encoding="utf-8")
    costs = []
    for points in (POINTS, 2):
        bench = semibench.open_bench(path, simulate=True)
        drain = {"start": 0, "stop": 1, "points": points}
        out = folder / f"{points}.h5"
        semibench.run_sequence(bench, "output", out=out, gate=20, drain=drain, delay=DELAY, **keys)
        costs.append((bench.clock.now(), bench.scene.bus.exchanges))
    return costs[0][0] - costs[1][0], costs[0][1] - costs[1][1]


def bench_time_rows(folder: Path) -> Iterator[Row]:
    for model in EXAMPLES:
        least = (POINTS - 2) * (CONVERSIONS.get(model, 1) * LINE_CYCLE + DELAY)
        seconds, _ = cost_of_points(folder, model, measure=["drain"], measure_range={"drain": 1e-4})
        work = f"Bench time of {POINTS} points swept by a `{model}`"
        yield Row(
            work, f"{seconds:.2f} s", f"readings and delays {least:.2f} s", seconds / least, 1.15
        )
    _, messages = cost_of_points(folder, "keithley236")
    each = messages / (POINTS - 2)
    yield Row("Messages across two 236s", f"{messages}", f"{POINTS - 2} points", each, 4)
