"""The line solver's accuracy and speed, and the example ``transient`` on every pair of instruments.

Run from the root of the clone: ``python -m benchmarks.transient``.
"""

import tempfile
import time
import timeit
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import semibench
from tests.analysis.transient import traces
from tests.sequences.transient_benches import PULSERS, SCOPES, bench_on
from tests.support import EXAMPLES


def fronts() -> None:
    print("Error of K, from the front in the solved line")
    print("cells", *(f"γ {gamma:<5}" for gamma in traces.K))
    for cells in (50, 100, 200, 400):
        errors = (traces.solved_front_constant(g, cells) / k - 1 for g, k in traces.K.items())
        print(f"{cells:5}", *(f"{error:+7.2%}" for error in errors))


def speed() -> None:
    print("\nOne period of a running train: 100 cells, 2,001 samples")
    for name, size, rise in (
        ("small, 50 µs edges", traces.SMALL, 50e-6),
        ("long, 50 µs edges", traces.LONG, 50e-6),
        ("long, 100 ns edges", traces.LONG, 1e-7),
    ):
        t, vg, _ = traces.trapezoid(rise)
        solve = partial(traces.device(size).currents, t, vg, 0.0, periodic=True)
        seconds = min(timeit.repeat(solve, timer=time.process_time, number=1, repeat=5))
        currents, half = solve(), len(t) // 2
        charge = np.trapezoid(currents.gate[:half], t[:half])
        charge -= 2 * traces.overlap(size) * (vg[half - 1] - vg[0])
        error = charge / (currents.channel_charge[half - 1] - currents.channel_charge[0]) - 1
        print(f"{name:20}{1e3 * seconds:5.0f} ms, charge conserved to {abs(error):.0e}")


def example() -> None:
    print("\nThe example's errors: fixture, channel capacitance, worst mobility, γ; and warnings")
    for pulser, scope in product(PULSERS, SCOPES):
        with tempfile.TemporaryDirectory() as folder:
            plan, out = EXAMPLES / "transient" / "plan.toml", Path(folder) / "run.h5"
            results = semibench.extract(semibench.run_plan(plan, bench_on(pulser, scope), out=out))
        small, delays = results.one(measurement="capacitance (small)"), results.select("delay")
        errors = [
            small["c_fixture"].value / traces.FIXTURE - 1,
            small["c_channel"].value / traces.half_channel(traces.SMALL) - 1,
            max((_mobility_error(result) for result in delays), key=abs),
        ]
        gamma = delays[0]["gamma"].value - traces.GAMMA
        warnings = sum(len(result.warnings) for result in results)
        print(f"{pulser:15}{scope:22}", *(f"{e:+6.1%}" for e in errors), f"{gamma:+.3f} {warnings}")


def _mobility_error(result: semibench.Result) -> float:
    overdrive = result.conditions["vg"] - result.conditions["vs"] - traces.VT
    return result["mobility"].value / traces.mobility(overdrive) - 1


def main() -> None:
    fronts()
    speed()
    example()


if __name__ == "__main__":
    main()
