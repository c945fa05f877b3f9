"""How long a curve keeps the bench, on the virtual clock with 2 ms for each bus message."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import semibench
from benchmarks.peers.rows import Row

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


def curve(folder: Path, model: str, points: int, **keys) -> tuple[float, list[bytes]]:
    """The seconds of the whole run, and each of its bus messages."""
    folder /= next(_names)
    path, _ = semibench.copy_example(EXAMPLES[model], folder)
    path.write_text(path.read_text("utf-8").replace("keithley236", model), encoding="utf-8")
    bench, messages = semibench.open_bench(path, simulate=True), []
    bench.scene.bus.observers.append(lambda name, operation, data: messages.append(data))
    keys |= {"gate": 20, "drain": {"start": 0, "stop": 1, "points": points}, "delay": DELAY}
    semibench.run_sequence(bench, "output", out=folder / "run.h5", **keys)
    return bench.clock.now(), messages


def bench_time_rows(folder: Path) -> Iterator[Row]:
    keys = {"measure": ["drain"], "measure_range": {"drain": 1e-4}}
    for model in EXAMPLES:
        # A curve of two points has the same set-up and the same ramps.
        seconds = curve(folder, model, POINTS, **keys)[0] - curve(folder, model, 2, **keys)[0]
        least = (POINTS - 2) * (CONVERSIONS.get(model, 1) * LINE_CYCLE + DELAY)
        work = f"Bench time of {POINTS} points swept by a `{model}`"
        yield Row(
            work, f"{seconds:.2f} s", f"readings and delays {least:.2f} s", seconds / least, 1.15
        )
    _, messages = curve(folder, "keithley236", POINTS)
    first, *_, last = (place for place, data in enumerate(messages) if data.endswith(b",,10H0X"))
    count, steps = last - first, POINTS - 1
    yield Row("Messages across two 236s", f"{count}", f"{steps} steps", count / steps, 4)
