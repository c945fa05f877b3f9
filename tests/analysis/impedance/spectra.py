"""Spectra from the equations, with the values of F. Boulgamh (thesis, Constantine, 2018)."""

import numpy as np

BAND = np.linspace(10e3, 110e3, 21)
WIDE = np.geomspace(100, 10e6, 41)

PN = {
    "diffusion": {"k": 50.6e-3, "tau1": 10.85e-6},
    "classical": {"k": 50.6e-3, "tau1": 6.0e-6, "tau2": 10.09e-6},
    "fractional-pole-zero": {
        "k": 51.5e-3, "tau1": 0.45e-6, "m1": 0.6677, "tau2": 5.26e-6, "m2": 0.79,
    },
    "fractional-two-pole": {
        "k": 48.5e-3, "tau1": 27.165e-6, "m1": 1.330, "tau2": 32.999e-6, "m2": 1.345,
        "tau3": 89e-6, "m3": 1.361,
    },
}  # fmt: skip
SCHOTTKY = {"k": 266.5, "tau1": 3.2e-9, "tau2": 3.5e-6}


def impedance(model, f, k, tau1, m1=1.0, tau2=0.0, m2=1.0, tau3=0.0, m3=1.0):
    s = 2j * np.pi * f
    first = 1 + (s * tau1) ** m1
    if model == "diffusion":
        return k / np.sqrt(first)
    if model == "fractional-pole":
        return k / first
    return k * first / (1 + (s * tau2) ** m2) / (1 + (s * tau3) ** m3)


def noisy(z, share, seed=0):
    rng = np.random.default_rng(seed)
    return z * (1 + share * (rng.normal(size=len(z)) + 1j * rng.normal(size=len(z))))


def random_values(model, rng):
    """With every corner inside the wide band."""
    taus = np.sort(10 ** rng.uniform(-7, -3.5, 3))
    if model == "fractional-two-pole":
        taus[:] = np.r_[taus[(zero := rng.integers(2))], np.delete(taus, zero)]
    count = {"classical": 2, "fractional-pole-zero": 2, "fractional-two-pole": 3}.get(model, 1)
    values = {"k": 10 ** rng.uniform(-2, 7)}
    for number in range(1, count + 1):
        values[f"tau{number}"] = taus[number - 1]
        if "fractional" in model:
            values[f"m{number}"] = rng.uniform(0.4, 1.4)
    return values


def values_of(result, names):
    return {name: result[name].value for name in names}
