"""Admittance against frequency."""

import math
from dataclasses import replace

from pydantic import Field

from semibench.config.fields import Seconds
from semibench.config.points import FrequencyPoints, VoltPoints, check_count
from semibench.drivers.bench import Bench
from semibench.drivers.interrupts import current_shield
from semibench.drivers.roles.capacitance_meter import MeterReading
from semibench.sequences.meter_settings import Hookup, MeterSequence
from semibench.sequences.sequence import Outline
from semibench.sequences.session import Session, Table
from semibench.units import format_quantity

_COLUMNS = ("f", "z_real", "z_imag", "c", "g", "t")
_FIXTURE = "probes up"
_NOTICEABLE_DROP = 0.02
_NOTICEABLE_STRAY = 0.003


class CapacitanceFrequency(MeterSequence):
    """Sweeps the frequency, once for each bias.

    ``c`` and ``g`` are stored as read. The impedance beside them is the device's: the step's
    probes-up run, or else the device's ``fixture_capacitance``, is taken out of it.
    """

    frequency: FrequencyPoints
    """The frequencies that are swept."""
    bias: VoltPoints = Field(default=0, validate_default=True)
    """One bias, or several for a spectrum at each."""
    hold: Seconds = 0.0
    """The wait at each bias before its first reading."""
    delay: Seconds = 0.0
    """The wait between setting each frequency and reading it."""

    def check(self, bench: Bench) -> Outline:
        frequencies, biases = self.frequency.tolist(), list(self._labels)
        spectra = len(biases) + self.fixture
        check_count(spectra * len(frequencies))
        outline = self.overhead(bench, biases, frequencies)
        meter = self.hookup(bench).meter
        each = sum(self.delay + meter.reading_time(self.setup(f)) for f in frequencies)
        seconds = outline.seconds + spectra * each + len(biases) * self.hold
        return replace(outline, seconds=seconds, points=spectra * len(frequencies))

    def run(self, session: Session) -> None:
        missing = {v: label for v, label in self._labels.items() if not session.finished(label)}
        if not missing:
            return
        hookup, frequencies = self.connect(session), self.frequency.tolist()
        stated = session.bench.device.get("fixture_capacitance")
        stray = float(stated or 0.0) if self.correction == "none" else 0.0
        fixture = [2j * math.pi * frequency * stray for frequency in frequencies]
        if self.fixture and session.finished(_FIXTURE):
            stored = session.earlier(_FIXTURE)[-1]
            fixture = (stored["g"] + 2j * math.pi * stored["f"] * stored["c"]).tolist()
        elif self.fixture:
            self.lift(session)
            readings = self._spectrum(session, hookup, 0.0, _FIXTURE, [0j] * len(frequencies))
            fixture = [reading.admittance for reading in readings]
            self.lower(session)
        for done, (bias, label) in enumerate(missing.items()):
            session.report(done / len(missing))
            self._spectrum(session, hookup, bias, label, fixture)

    def _spectrum(
        self, session: Session, hookup: Hookup, bias: float, label: str, fixture: list[complex]
    ) -> list[MeterReading]:
        meter, frequencies = hookup.meter, self.frequency.tolist()
        role = {"role": "fixture"} if label == _FIXTURE else {}
        self.bring_up(session.bench, hookup, bias, frequencies[0])
        session.wait(0.0 if role else self.hold)
        readings = []
        with session.table(
            "impedance",
            _COLUMNS,
            label=label,
            conditions={"v": bias},
            attributes={**self.attributes, **role},
        ) as table:
            for frequency, stray in zip(frequencies, fixture, strict=True):
                meter.configure(self.setup(frequency))
                session.wait(self.delay)
                with current_shield():
                    readings.append(meter.measure())
                    _store(table, readings[-1], stray, session.now())
            self.warn_of_overflow(table, [reading.status for reading in readings])
            stated = "fixture_capacitance" in session.bench.device
            if not (self.fixture or stated or self.correction != "none"):
                _warn_of_stray(table, readings)
            if bias:
                _warn_of_drop(table, hookup, min(readings, key=lambda each: each.frequency))
        return readings

    @property
    def _labels(self) -> dict[float, str]:
        several = len(self.bias) > 1
        return {v: format_quantity(v, "V", 6) if several else "" for v in self.bias.tolist()}


def _store(table: Table, reading: MeterReading, stray: complex, time: float) -> None:
    own = reading.admittance - stray
    impedance = 1 / own if own else complex(math.nan, math.nan)
    row = (reading.frequency, impedance.real, impedance.imag)
    table.append((*row, reading.capacitance, reading.conductance, time), reading.status)


def _warn_of_stray(table: Table, readings: list[MeterReading]) -> None:
    shares = [2e-12 * math.pi * r.frequency / abs(r.admittance) for r in readings if r.admittance]
    largest = max((share for share in shares if share > _NOTICEABLE_STRAY), default=0.0)
    if largest:
        table.warn(
            f"this step has no probes-up run, so stray capacitance is left in, and each pF of it "
            f"is up to {largest:.1%} of the admittance (give the step fixture = true)"
        )


def _warn_of_drop(table: Table, hookup: Hookup, lowest: MeterReading) -> None:
    """Where the conductance outweighs the susceptance, it stands for a direct current."""
    resistance = hookup.meter.output_resistance
    conducts = lowest.conductance > abs(lowest.admittance.imag)
    if conducts and resistance * lowest.conductance > _NOTICEABLE_DROP:
        table.warn(
            f"the device conducts, so part of the bias is lost in the {resistance:g} ohm of "
            f"{hookup.meter.name}; v is the meter's setting, and more than the device sees"
        )
    if conducts and (doubt := hookup.meter.doubt_on_leak(lowest.voltage)):
        table.warn(f"the device conducts, and {doubt}")
