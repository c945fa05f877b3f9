"""The resistance of each device at one overdrive, and the line through them against length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from semibench.analysis.fitting import Fit, fit_linear
from semibench.analysis.transfer.sweep import Sweep
from semibench.physics.constants import Array

_SPAN = 0.1
"""The share of the overdrive, on either side, over which a curve is smoothed."""


class Device(NamedTuple):
    length: float
    sweep: Sweep
    vds: float
    vt: float
    """On the sweep's own axis."""
    vt_error: float


@dataclass(frozen=True, eq=False)
class Lines:
    resistances: Array
    total: Fit
    """Slope and intercept of the resistance against length."""
    change: Fit
    """The same of its derivative by the overdrive."""


def lines_at(devices: Sequence[Device], overdrive: float) -> Lines:
    lengths = np.array([device.length for device in devices])
    resistance, error, slope, slope_error = np.array([_read(d, overdrive) for d in devices]).T
    return Lines(resistance, _line(lengths, resistance, error), _line(lengths, slope, slope_error))


def _read(device: Device, overdrive: float) -> tuple[float, float, float, float]:
    """VDS/I and its derivative by the overdrive, each with its error."""
    sweep = device.sweep
    x, current = sweep.gate[sweep.foot :] - device.vt, sweep.current[sweep.foot :]
    x, current = x[x > 0], current[x > 0]
    distance = np.log(x / overdrive)
    near = np.argsort(np.abs(distance))[: max(int((np.abs(distance) < _SPAN).sum()), 5)]
    # The curve is nearly a power law, so on these axes a parabola follows even coarse steps.
    fit = fit_linear(np.vander(distance[near], 3), np.log(device.vds / current[near]))
    (_, power, level), (_, power_error, level_error) = fit.values, fit.stderr
    resistance, shift = np.exp(level), device.vt_error / overdrive
    slope = power * resistance / overdrive
    return (
        resistance,
        resistance * np.hypot(level_error, power * shift),
        slope,
        np.hypot(power_error * resistance / overdrive, slope * (1 - power) * shift),
    )


def _line(lengths: Array, values: Array, errors: Array) -> Fit:
    """Devices differ by a share of their resistance, so each is weighted by its inverse.

    The covariance holds the errors of the readings, and the scatter between devices.
    """
    weights = 1 / np.maximum(np.abs(values), 1e-6 * np.abs(values).max() + 1e-100)
    scale = np.array([lengths.max(), 1.0])
    design = np.column_stack([lengths, np.ones(len(lengths))]) / scale * weights[:, None]
    influence = np.linalg.pinv(design) / scale[:, None]
    fitted = influence @ (values * weights)
    residuals = (fitted[0] * lengths + fitted[1] - values) * weights
    variances = (errors * weights) ** 2
    if (freedom := len(lengths) - 2) > 0:
        # A scatter seen on few devices is itself uncertain.
        variances = variances + residuals @ residuals / freedom * (1 + 3 / freedom)
    return Fit(fitted, (influence * variances) @ influence.T, residuals)
