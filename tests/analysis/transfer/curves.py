"""Curves of known parameters. Only `rpi` shares code with the package."""

from typing import NamedTuple

import numpy as np

from semibench.physics.tft import TftModel

GATE = np.linspace(-10, 30, 201)
VD = 0.05


class Device(NamedTuple):
    vt: float
    gamma: float
    r_access: float
    k: float


# Five a-Si:H transistors: J. W. Jin, thesis, École Polytechnique, 2013.
PUBLISHED = (
    Device(1.78, 0.182, 7.77e4, 6.62e-8),
    Device(1.87, 0.193, 1.21e5, 2.84e-8),
    Device(1.80, 0.193, 1.95e5, 1.45e-8),
    Device(1.88, 0.183, 3.90e4, 1.32e-7),
    Device(1.83, 0.192, 6.04e4, 5.69e-8),
)
FIRST = PUBLISHED[0]
IDEAL = Device(2.0, 0.0, 0.0, 1e-7)


def _through_access(device, overdrive, vd):
    conductance = device.k * overdrive ** (1 + device.gamma)
    return vd * conductance / (1 + device.r_access * conductance)


def sharp(device=FIRST, gate=GATE, vd=VD):
    """The bare formula, with no current below threshold."""
    return _through_access(device, np.maximum(gate - device.vt, 0), vd)


def tailed(device=FIRST, gate=GATE, vd=VD, swing=0.6, floor=0.0):
    """With an exponential tail of the given swing, on a floor of leakage."""
    scale = swing * (1 + device.gamma) / np.log(10)
    return _through_access(device, scale * np.logaddexp(0, (gate - device.vt) / scale), vd) + floor


def rpi(device=FIRST, gate=GATE, vd=VD):
    return TftModel(device.vt, device.gamma, device.k, device.r_access).drain_current(gate, vd)


def square_law(gate, vd, vt=2.0, gain=1e-6, modulation=0.0):
    overdrive = np.maximum(gate - vt, 0)
    drop = np.minimum(vd, overdrive)
    return gain * (overdrive - drop / 2) * drop * (1 + modulation * vd)


def measured(current, seed=0, times=1.0):
    """As an autoranging SMU of five digits reads it, with its noise multiplied by ``times``."""
    size = np.abs(current)
    full_scale = 10 ** np.ceil(np.log10(np.maximum(size, 1e-9)))
    rms = times * (1e-4 * size + 1e-5 * full_scale + 20e-15)
    step = 1e-5 * full_scale
    noisy = current + rms * np.random.default_rng(seed).standard_normal(len(current))
    return np.round(noisy / step) * step


def warned(result, words):
    return any(words in warning for warning in result.warnings)
