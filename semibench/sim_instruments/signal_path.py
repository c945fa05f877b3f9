"""From a generator, through the device, the fixture and an amplifier, to a probe's tip."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import astuple, dataclass

import numpy as np

from semibench.physics.constants import Array
from semibench.sim_instruments.device import SimulatedDevice
from semibench.sim_instruments.drive import Drive
from semibench.sim_instruments.periodic import slope, time_grid
from semibench.sim_instruments.responder import World
from semibench.sim_instruments.waveform import SineWave, Waveform

_STILL = Waveform(np.array([0.0, 1.0]), np.zeros(2))
_LOAD_LINE_POINTS = 33
_BLOCKING_DROP = 0.6
_SINE_POINTS = 1025
_SMALL_SIGNAL = 0.1
"""The amplitude across a device up to which it is taken as linear."""
_AGEING_TIME = 60.0
"""A solved period is kept for this long at most, since the device ages."""


class CurrentSensor(ABC):
    """A responder whose output can be probed."""

    @property
    @abstractmethod
    def setting(self) -> Hashable:
        """All that its `output` depends on."""

    @abstractmethod
    def output(self, times: Array, amps: Array) -> Array:
        """Over one period, for this current out of the device."""


@dataclass(frozen=True)
class _Period:
    """On each terminal's cable, whether or not its needle touches the device."""

    waveform: Waveform
    times: Array
    volts: dict[str, Array]
    amps: dict[str, Array]
    """Toward the device."""


class SignalPath:
    """Solves one period once for each state of the bench, so that further shots cost nothing."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._circuit = world.circuit
        self._state: object = None
        self._traces: dict[Hashable, Waveform] = {}

    def at(self, port: str) -> Waveform:
        """What the probe of an oscilloscope channel sees."""
        probes = self._world.bench.tables.probes
        watched = next((name for name, channel in probes.items() if channel == port), None)
        if watched is None:
            return _STILL
        cables = self._cables()
        period = self._period(cables)
        sensor = None if watched in self._circuit.plugged else self._world.responders[watched]
        key = (watched, sensor.setting if isinstance(sensor, CurrentSensor) else None)
        if key not in self._traces:
            volts = period.volts.get(watched, np.zeros_like(period.times))
            if isinstance(sensor, CurrentSensor):
                amps = [-period.amps[t] for t, name in cables.items() if name == watched]
                volts = sensor.output(period.times, amps[0] if amps else volts)
            played = period.waveform
            self._traces[key] = Waveform(period.times, volts, played.start, played.cycles)
        return self._traces[key]

    def _cables(self) -> dict[str, str]:
        plugged = {} if self._world.bench.tables.matrix else self._circuit.plugged
        return {**plugged, **self._circuit.ports}

    def _period(self, cables: Mapping[str, str]) -> _Period:
        circuit = self._circuit
        drives = {t: circuit.drive_on(t) or circuit.drives.get(p) for t, p in cables.items()}
        state = (
            drives,
            dict(circuit.ports),
            circuit.device,
            astuple(circuit.environment),
            set(circuit.faults),
            self._world.clock.now() // _AGEING_TIME,
        )
        if state != self._state:
            circuit.catch_up()
            self._solved = self._solve({t: drive for t, drive in drives.items() if drive})
            self._state, self._traces = state, {}
        return self._solved

    def _solve(self, drives: Mapping[str, Drive]) -> _Period:
        point, touching = self._circuit.operating_point(), self._circuit.ports
        played = {t: drive.waveform for t, drive in drives.items() if drive.waveform}
        driven, waveform = next(iter(played.items()), ("", _STILL))
        is_sine = isinstance(waveform, SineWave)
        times = np.linspace(0, waveform.period, _SINE_POINTS)
        times = times if is_sine else time_grid(waveform.times)
        period = _Period(waveform, times, {}, {})
        for terminal in self._cables():
            idle = drives[terminal].level if terminal in drives else 0.0
            volts, amps = idle, 0.0
            if terminal in touching:
                volts, amps = point.volts[terminal], point.amps[terminal]
            period.volts[terminal] = np.full_like(times, volts)
            period.amps[terminal] = np.full_like(times, amps)
        if played and not (is_sine and len(played) == 1 and self._add_sine(period, driven, drives)):
            sources = {t: w.at(times + (waveform.start - w.start)) for t, w in played.items()}
            self._add_pulses(period, sources, drives)
        return period

    def _add_sine(self, period: _Period, driven: str, drives: Mapping[str, Drive]) -> bool:
        """About the bias of a two-terminal device. False if that would not be true to it."""
        circuit, sine = self._circuit, period.waveform
        device, others = circuit.device, [terminal for terminal in drives if terminal != driven]
        if len(device.terminals) != 2 or len(others) != 1 or not _has(device, "admittance"):
            return False
        back, omega = others[0], 2 * math.pi / sine.period
        admittance = 1j * omega * self._world.settings.fixture_capacitance
        if len(circuit.ports) == 2:
            admittance += device.admittance(
                driven, circuit.operating_point().volts, 1 / sine.period
            )
        turns = np.exp(1j * omega * sine.times[:-1])
        source = 2 * np.mean(sine.volts[:-1] / turns)
        across = source / (1 + admittance * (drives[driven].resistance + drives[back].resistance))
        if abs(across) > _SMALL_SIGNAL and _has(device, "transient"):
            return False
        wave = np.exp(1j * omega * period.times)
        amps = np.real(across * admittance * wave)
        period.amps[driven] += amps
        period.amps[back] -= amps
        period.volts[driven] += np.real(source * wave) - drives[driven].resistance * amps
        period.volts[back] += drives[back].resistance * amps
        return True

    def _add_pulses(
        self, period: _Period, sources: dict[str, Array], drives: Mapping[str, Drive]
    ) -> None:
        period.volts.update(sources)
        if touching := {t: volts for t, volts in sources.items() if t in self._circuit.ports}:
            volts, amps = self._through_device(period.times, touching, drives)
            for terminal in self._circuit.ports:
                period.volts[terminal], period.amps[terminal] = volts[terminal], amps[terminal]
        fixture = self._world.settings.fixture_capacitance
        for driven in sources:
            for other in drives.keys() - sources.keys():
                stray = fixture * slope(period.times, period.volts[driven] - period.volts[other])
                period.amps[other] = period.amps[other] - stray

    def _through_device(
        self, times: Array, sources: dict[str, Array], drives: Mapping[str, Drive]
    ) -> tuple[Mapping[str, Array], Mapping[str, Array]]:
        """Each terminal's voltage and current, under these open-circuit voltages.

        Steady currents load the sources, with their resistance and compliance. Charging does not.
        """
        circuit, device = self._circuit, self._circuit.device
        driven, source = next(iter(sources.items()))
        generator = self._world.responders[circuit.ports[driven].partition(".")[0]]
        if driven == "anode" and getattr(generator.options, "blocking_diode", False):
            resistance = sum(drive.resistance for drive in drives.values())
            across, current = device.behind_diode(times, source - _BLOCKING_DROP, resistance)
            back = current * (resistance - drives[driven].resistance)
            return {"anode": across + back, "cathode": back}, {
                "anode": current,
                "cathode": -current,
            }
        levels = np.linspace(source.min(), source.max(), _LOAD_LINE_POINTS)
        points = [circuit.operating_point_at(driven, level) for level in levels.tolist()]
        volts = {
            t: np.interp(source, levels, [p.volts[t] for p in points]) for t in points[0].volts
        }
        volts.update({t: other for t, other in sources.items() if t != driven})
        amps = dict(device.transient(times, volts))
        if circuit.faults:
            sound = [device.currents(point.volts) for point in points]
            for t in amps:
                leak = [point.amps[t] - own[t] for point, own in zip(points, sound, strict=True)]
                amps[t] = amps[t] + np.interp(source, levels, leak)
        return volts, amps


def _has(device: SimulatedDevice, model: str) -> bool:
    return getattr(type(device), model) is not getattr(SimulatedDevice, model)
