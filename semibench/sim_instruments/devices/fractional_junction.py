"""A diode whose small-signal impedance has poles and a zero of fractional order."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from semibench.config.fields import Model, Number, Ohms, PositiveAmps, Seconds
from semibench.physics.constants import Array
from semibench.physics.diode import Diode, exponentials
from semibench.sim_instruments.device import SimulatedDevice
from semibench.sim_instruments.devices.diode import Ideality, Shunt

Order = Annotated[Number, Field(gt=0, lt=2)]
_SAMPLES = 2048


class FractionalParameters(Model):
    """The usual zero and pole are those of a BY402 (F. Boulgamh, thesis, Constantine, 2018)."""

    i0: PositiveAmps = 1e-9
    """The saturation current."""
    n: Ideality = 1.5
    """Ideality."""
    rs: Ohms = 0.0
    """Series resistance, which counts as part of K."""
    rsh: Shunt = 1e9
    """Shunt resistance."""
    tau1: Seconds = 0.45e-6
    """Of the zero. A time constant of 0 leaves its factor out."""
    m1: Order = 0.6677
    """The order of the zero."""
    tau2: Seconds = 5.26e-6
    """Of the first pole."""
    m2: Order = 0.79
    """Its order."""
    tau3: Seconds = 0.0
    """Of a second pole."""
    m3: Order = 1.0
    """Its order."""


class FractionalJunction(SimulatedDevice):
    """Z = K·(1 + (sτ1)^m1) / ((1 + (sτ2)^m2)·(1 + (sτ3)^m3)), where K is dV/dI at the bias."""

    terminals = ("anode", "cathode")
    Parameters = FractionalParameters
    parameters: FractionalParameters

    def currents(self, volts: Mapping[str, float]) -> dict[str, float]:
        current = float(self._diode.current(volts["anode"] - volts["cathode"]))
        return {"anode": current, "cathode": -current}

    def admittance(self, terminal: str, volts: Mapping[str, float], frequency: float) -> complex:
        return complex(self._admittance(volts["anode"] - volts["cathode"], frequency))

    def transient(self, times: Array, volts: Mapping[str, Array]) -> dict[str, Array]:
        """The steady current at each instant, and what the admittance adds about the mean bias."""
        period, across = float(np.ptp(times)), volts["anode"] - volts["cathode"]
        even = np.linspace(times[0], times[-1], _SAMPLES, endpoint=False)
        samples = np.interp(even, times, across)
        admittance = self._admittance(samples.mean(), np.fft.rfftfreq(_SAMPLES, period / _SAMPLES))
        added = np.fft.irfft(np.fft.rfft(samples) * (admittance - admittance[0]))
        current = self._diode.current(across) + np.interp(times, even, added, period=period)
        return {"anode": current, "cathode": -current}

    @property
    def _diode(self) -> Diode:
        given, temperature = self.parameters, self.environment.temperature
        return Diode(i0r=given.i0, n=given.n, rs=given.rs, rsh=given.rsh, temperature=temperature)

    def _admittance(self, bias: float, frequency: ArrayLike) -> NDArray[np.complex128]:
        given, diode, s = self.parameters, self._diode, 2j * math.pi * np.asarray(frequency)
        inner = float(exponentials(diode.junction_voltage(bias), diode.terms)[1]) + 1 / diode.rsh
        poles = (1 + (s * given.tau2) ** given.m2) * (1 + (s * given.tau3) ** given.m3)
        return np.asarray(poles / (1 + (s * given.tau1) ** given.m1) / (diode.rs + 1 / inner))
