"""Curves of known devices, with a meter's noise."""

from functools import cache

import numpy as np
import pytest

from semibench.physics.constants import insulator_capacitance
from semibench.physics.mos import MosCapacitor

AREA = 1e-7
BIAS = np.linspace(-4, 4, 161)
OMEGA = 2e6 * np.pi


def capacitor(thickness=14e-9, doping=2.15e23, vfb=-0.9, dit=0.0):
    return MosCapacitor(insulator_capacitance(thickness), doping, vfb, dit)


@cache
def exact(**changes):
    model = capacitor(**changes)
    return np.array([model.capacitance(v) for v in BIAS]) * AREA


def noisy(c, seed=0):
    return c + np.random.default_rng(seed).normal(size=len(c)) * (2e-4 * np.abs(c) + 1e-15)


def near(value, rel):
    """pytest's own default would accept any two capacitances, being 1e-12 in absolute terms."""
    return pytest.approx(value, rel=rel, abs=0)


def says(result, words):
    return any(words in warning for warning in result.warnings)
