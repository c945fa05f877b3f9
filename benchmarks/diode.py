"""Accuracy and speed of the diode fits. From the clone: ``python -m benchmarks.diode``."""

import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from semibench.analysis.diode import sem
from semibench.analysis.diode.search import fit_single
from semibench.physics.constants import thermal_voltage
from semibench.physics.diode import Diode
from tests.analysis.diode import studies

AT_THE_FLOOR = 1.05
"""The fit's rms residual over that of the true curve, both in units of the true noise."""


def coverage(deviations):
    size = np.abs(deviations)
    return (
        f"{len(size)} values, {np.mean(size <= 3):.1%} within 3 standard errors, "
        f"{np.mean(size <= 5):.1%} within 5, worst {size.max():.1f}"
    )


def random_diodes(count=1000):
    reached, silent, deviations = 0, 0, []
    for seed in range(count):
        truth, result, ratio = studies.random_fit(seed)
        reached += ratio <= AT_THE_FLOOR
        silent += ratio > AT_THE_FLOOR and not result.general_warnings
        deviations += studies.deviations(truth, result).values()
    print(f"random diodes: {reached} of {count} at the noise floor, {silent} others unwarned")
    print(f"  {coverage(deviations)}")


def published_rows(seeds=3):
    tables = (
        ("junctions", studies.JUNCTIONS, studies.junction_row),
        ("IGBT", studies.IGBTS, studies.igbt_row),
        ("Schottky", studies.SCHOTTKYS, studies.schottky_row),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, rows, measure in tables:
            deviations, null = [], Counter()
            for seed, row in enumerate(rows * seeds):
                truth, result = measure(row, Path(folder) / f"{name}{seed}.h5", seed)
                found = studies.deviations(truth, result)
                deviations += found.values()
                null.update(truth.keys() - found.keys())
            print(f"{name}, {len(rows)} rows x {seeds} seeds: {coverage(deviations)}")
            print(f"  undetermined: {dict(null)}")


def race():
    from pvlib.pvsystem import i_from_v
    from scipy.optimize import least_squares

    cell = Diode(iph=0.7608, i0r=3.107e-7, n=1.477, rs=0.03655, rsh=52.89, temperature=306.15)
    v = np.r_[np.linspace(-0.2, 0.39, 12), np.linspace(0.41, 0.59, 14)]
    current = -studies.noisy(cell.current(v), floor=8e-4)
    vt = thermal_voltage(cell.temperature)

    def ours():
        fit_single.cache_clear()
        return sem(v, current, temperature=cell.temperature)["rmse"].value

    def theirs():
        def residuals(p):
            return i_from_v(v, p[0], np.exp(p[1]), p[2], p[3], p[4] * vt) - current

        fit = least_squares(residuals, [0.76, np.log(3e-7), 0.036, 50, 1.5], x_scale="jac")
        return np.sqrt(np.mean(fit.fun**2))

    for name, fit in (("sem, no guess", ours), ("scipy through pvlib, good guess", theirs)):
        seconds = []
        for _ in range(200):
            start = time.process_time()
            error = fit()
            seconds.append(time.process_time() - start)
        print(f"26 points, {name}: {1e3 * np.median(seconds):.1f} ms, RMS error {error:.6g} A")


def main():
    random_diodes()
    published_rows()
    race()


if __name__ == "__main__":
    main()
