"""Curves with known parameters, for the tests and for ``benchmarks/diode.py``."""

import numpy as np

import semibench
from semibench.analysis.diode import sem
from semibench.physics.constants import thermal_voltage
from semibench.physics.diode import Diode
from tests.support import example_text, simulated

# W, L in µm; I0d, I0r, Rs, n. From a plenary lecture at JNVER (Tlemcen, 1999).
JUNCTIONS = [
    (25, 25, 1.55e-18, 7.93e-13, 0.69, 1.54), (25, 4, 1.08e-20, 3.06e-11, 2.87, 1.84),
    (25, 3, 7.12e-21, 5.57e-11, 3.32, 1.89), (25, 2.8, 6.99e-21, 7.65e-11, 3.98, 1.94),
    (25, 2, 6.8e-21, 9.39e-11, 4.63, 2.01), (25, 1, 5.11e-21, 1.5e-10, 6.45, 2.07),
    (25, 0.8, 5.08e-21, 5.85e-10, 7.85, 2.12), (25, 0.7, 4.45e-21, 4.5e-9, 9.07, 2.18),
    (25, 0.6, 4.23e-21, 1.64e-9, 10.71, 2.22), (25, 0.5, 3.61e-21, 8.39e-9, 11.48, 2.27),
    (25, 0.4, 2.02e-21, 1.33e-8, 12.83, 2.41), (0.6, 3, 4.48e-21, 8.44e-22, 35.82, 0.86),
    (0.6, 0.6, 2e-21, 2.55e-14, 19.71, 1.32), (0.6, 0.5, 1.46e-21, 8.41e-14, 17.4, 1.44),
    (0.6, 0.4, 8.01e-22, 7.44e-13, 14.93, 1.67), (0.4, 25, 2.12e-21, 1.64e-16, 125.61, 1.09),
    (0.5, 25, 2.09e-21, 8.53e-19, 120.66, 0.95), (0.6, 25, 2.05e-21, 1.1e-19, 112.5, 0.9),
    (1.5, 25, 2.04e-21, 1.36e-20, 107.68, 0.82), (5, 25, 2.08e-21, 2.83e-16, 95.21, 1.19),
    (0.4, 0.6, 1.09e-21, 1.58e-13, 26.65, 1.55), (0.5, 0.6, 1.54e-21, 2.84e-14, 23.22, 1.39),
    (1.5, 0.6, 6.07e-19, 2.98e-11, 14.41, 2.1),
]  # fmt: skip
# Gate voltage; I0d, I0r, n, Rs, and the channel's part of Rs. From the same lecture.
IGBTS = [
    (5, 2.7e-14, 2.4e-6, 3.2, 2, 1.4),
    (7, 2.3e-14, 1.1e-6, 2.8, 0.7, 0.1),
    (9, 3.7e-14, 7.0e-6, 2.5, 0.6, 0),
]  # fmt: skip
# n, Rs, Is, Rsh. From F. Boulgamh (thesis, Constantine, 2018).
SCHOTTKYS = [
    (8.14, 28.88, 243.43e-6, 480), (6.35, 245.44, 20.67e-6, 8050),
    (4.25, 304.78, 6.22e-6, 78620), (9.14, 179.63, 127.37e-6, 1670),
    (4.04, 117.56, 112.61e-6, 8520), (2.19, 40.86, 10.7e-6, 4700),
    (2.28, 44.53, 17.9e-6, 4800),
]  # fmt: skip


def noisy(current, seed=0, share=1e-4, floor=2e-14):
    sigma = np.hypot(share * current, floor)
    return current + sigma * np.random.default_rng(seed).standard_normal(len(current))


def _measured(out, example, overrides, **keys):
    """Simulator, driver and HDF5 file."""
    bench = simulated(example_text(example), overrides)
    return semibench.run_sequence(bench, "iv", out=out, **keys).source


def _fitted(file, method):
    return semibench.extract(file, methods=method, settings={"temperature": 300})


def _simulation(truth, seed):
    return {f"simulation.{key}": value for key, value in {**truth, "seed": seed}.items()}


def junction_row(row, out, seed):
    """The true values, and the fit of what was measured."""
    truth = {**dict(zip(("i0d", "i0r", "rs", "n"), row[2:], strict=True)), "rsh": 1e12}
    stop = float(np.interp(0.02, Diode(**truth).current(v := np.arange(0, 4, 0.05)), v))
    voltage = [{"start": -2, "stop": -0.1, "step": 0.1}, {"start": 0, "stop": stop, "points": 100}]
    file = _measured(out, "diode", _simulation(truth, seed), voltage=voltage)
    return truth, _fitted(file, "vdem").one()


def igbt_row(row, out, seed):
    gate, i0d, i0r, n, rs, channel = row
    truth = {"i0d": i0d, "i0r": i0r, "n": n, "rs": rs}
    device = {**truth, "rs": rs - channel, "r_channel": channel * (gate - 4.5)}
    voltage = {"start": 0, "stop": 0.8 + 0.4 * rs, "points": 100}
    file = _measured(out, "igbt", _simulation(device, seed), voltage=voltage, gate=gate)
    return truth, _fitted(file, "vdem").one()


def schottky_row(row, out, seed):
    truth = dict(zip(("n", "rs", "i0", "rsh"), row, strict=True))
    overrides = {"device.kind": "schottky", "simulation": {**truth, "seed": seed}}
    file = _measured(out, "diode", overrides, voltage={"start": -2, "stop": 3, "step": 0.04})
    return truth, _fitted(file, "sem").one()


def deviations(truth, result):
    """In standard errors, of each parameter that the result determines."""
    found = {name: result[name] for name in truth if result[name].value is not None}
    return {name: (p.value - truth[name]) / p.stderr for name, p in found.items()}


def random_diode(seed):
    """A diode, its noisy curve up to 100 mA or 100 V, and the noise of each point."""
    random = np.random.default_rng(seed)
    i0, rs = 10 ** random.uniform(-20, -5), 10 ** random.uniform(-2, 3)
    diode = Diode(i0r=i0, n=random.uniform(1, 9), rs=rs, rsh=10 ** random.uniform(6, 13))
    top = 10 ** random.uniform(-3, -1)
    stop = min(diode.n * thermal_voltage() * np.log1p(top / i0) + top * rs, 100)
    v = np.linspace(random.choice([-0.3, 0, 0.01]) * stop, stop, random.integers(40, 250))
    current = diode.current(v)
    sigma = np.hypot(10 ** random.uniform(-4, -2) * current, 10 ** random.uniform(-14, -11))
    return diode, v, current + sigma * random.standard_normal(len(v)), sigma


def random_fit(seed):
    """The truth, the result, and its rms residual over that of the true curve."""
    diode, v, current, sigma = random_diode(seed)
    result = sem(v, current, temperature=300)
    truth = {"n": diode.n, "i0": diode.i0r, "rs": diode.rs, "rsh": diode.rsh}
    lines = [s for panel in result.panels[:1] for s in panel.series if s.style == "fit"]
    if not lines:
        return truth, result, np.inf
    residuals = (np.interp(v, lines[0].x, lines[0].y) - current, diode.current(v) - current)
    fitted, true = (np.sqrt(np.mean((each / sigma) ** 2)) for each in residuals)
    return truth, result, fitted / true
