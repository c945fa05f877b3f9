"""Transients of the two published devices, from the line solver and from plain formulas."""

from functools import cache

import numpy as np
import pytest

from semibench.physics.constants import insulator_capacitance
from semibench.physics.rc_line import RcLine
from semibench.physics.tft_transient import TftLine

CI = insulator_capacitance(300e-9, 7)
VT, GAMMA, FIXTURE = 1.8, 0.4, 0.95e-12
SMALL, LONG = (50e-6, 10e-6), (200e-6, 100e-6)
K = {0: 0.8081, 0.2: 0.7280, 0.4: 0.6668, 0.61: 0.6160, 0.79: 0.5802, 1: 0.5452}


def mobility(overdrive, gamma=GAMMA):
    return 0.5e-4 * (overdrive / 10) ** gamma


def ideal_delay(overdrive, gamma=GAMMA):
    return LONG[1] ** 2 / (4 * K[gamma] ** 2 * mobility(overdrive, gamma) * overdrive)


def half_channel(size):
    return size[0] * size[1] * CI / 2


def overlap(size):
    return size[0] * 5e-6 * CI


def device(size, gamma=GAMMA, cells=100):
    k = mobility(1, gamma) * CI * size[0] / size[1]
    return TftLine(VT, gamma, k, 2 * half_channel(size), overlap(size), cells)


def trapezoid(rise=50e-6, fall=None, points=2001, low=-5.3, high=5.3):
    """One period of eight rise times, and its slope."""
    t = np.linspace(0, 8 * rise, points)
    corners = np.array([0, 0.5, 1.5, 4.5, 4.5 + (fall or rise) / rise, 8]) * rise
    vg = np.interp(t, corners, [low, low, high, high, low, low])
    return t, vg, np.gradient(vg, t)


@cache
def solved_ramp(size=SMALL, vd=0.0, rise=50e-6):
    t, vg, slope = trapezoid(rise)
    return t, vg, device(size).currents(t, vg, vd, periodic=True).drain - FIXTURE * slope


def formula_ramp(conductance=0.0, c_off=1e-12, c_on=1.05e-12, **pulse):
    t, vg, slope = trapezoid(**pulse)
    capacitance = c_off + (c_on - c_off) / (1 + np.exp(-(vg - VT) / 0.1))
    return t, vg, capacitance * slope + conductance * np.maximum(vg - VT, 0)


@cache
def solved_step(overdrive, vd=12.0, edge=1e-7, off_time=None):
    end = 5 * ideal_delay(overdrive) + 2 * edge
    t = np.linspace(-0.1 * end, end, 1500)
    fine = np.union1d(t, [0, edge] + ([end + edge, end + off_time] if off_time else []))
    vg = np.interp(fine, [0, edge, end, end + edge], [0, VT + overdrive, VT + overdrive, 0])
    drain = device(LONG).currents(fine, vg, vd, periodic=bool(off_time)).drain
    rows = np.isin(fine, t)
    return t, vg[rows], (drain - FIXTURE * np.gradient(vg, fine))[rows]


def formula_step(overdrive, gamma=GAMMA):
    """Nothing until the delay, and then an exponential approach."""
    wait = ideal_delay(overdrive, gamma)
    t = np.linspace(-0.5 * wait, 5 * wait, 2000)
    current = 1e-8 * overdrive**2 * -np.expm1(-np.maximum(t - wait, 0) / (0.4 * wait))
    return t, np.where(t >= 0, VT + overdrive, -5.0), current


def noisy(trace, share, seed=0):
    """With white noise of a share of the last or else the largest current."""
    t, vg, current = trace
    rng = np.random.default_rng(seed)
    size = abs(current[-1]) if vg[-1] != vg[0] else np.abs(current).max()
    return t, vg + rng.normal(0, 0.007, len(t)), current + rng.normal(0, share * size, len(t))


def lagging(trace, tau):
    """Through a first-order amplifier."""
    from scipy.signal import lsim

    t, vg, current = trace
    return t, vg, lsim(([1], [tau, 1]), current, t - t[0])[1]


def solved_front_constant(gamma, cells=200):
    """From the front in the solved line, near which the power 1 + γ of its charge is straight."""
    elapsed = 0.25 / K[gamma] ** 2 * 0.8**2
    ends = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 0.0]])
    profile = RcLine(1.0, gamma, cells).solve(np.array([0, 1e-6, elapsed]), ends).profile
    x, pressure = (np.arange(cells) + 0.5) / cells, profile ** (1 + gamma)
    near = (pressure > 0.04) & (pressure < 0.4)
    return np.polyfit(pressure[near], x[near], 2)[-1] / (2 * np.sqrt(elapsed))


def near(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def says(result, text):
    return any(text in warning for warning in result.warnings)
