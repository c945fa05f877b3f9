"""A transistor's current under a train of trapezoids on its gate."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from pydantic import Field

from semibench.config.fields import PositiveAmps, PositiveSeconds, Volts
from semibench.config.points import TimePoints, VoltPoints, check_count
from semibench.drivers.bench import Bench
from semibench.drivers.roles.oscilloscope import Window
from semibench.drivers.roles.pulser import Trapezoid
from semibench.drivers.roles.source_measure import SmuSetup, SourceMeasure
from semibench.errors import InputError
from semibench.properties import Value
from semibench.sequences.capture import CaptureSettings, Recorder
from semibench.sequences.sequence import Outline, Sequence, grounded
from semibench.sequences.session import Session
from semibench.sequences.smu_settings import COLUMNS
from semibench.status import COMPLIANCE
from semibench.units import format_quantity

_LIFT = "Lift the probes just clear of the device."
_LOWER = "Put the probes back on the device."
_FIXTURE = "probes up"
_EDGES_IN_A_STEP = 20
_USUAL_POINTS = 2000


@dataclass(frozen=True)
class _Shot:
    """One trace to be taken."""

    label: str
    pulse: Trapezoid
    biases: dict[str, float]
    turn_on: bool = False

    @property
    def is_fixture(self) -> bool:
        return self.label.startswith(_FIXTURE)

    @property
    def off_time(self) -> float:
        return self.pulse.period - self.pulse.width - (self.pulse.rise + self.pulse.fall) / 2

    @property
    def window(self) -> Window:
        """With some of the rest on each side, which shows the amplifier's offset."""
        pulse, rest = self.pulse, max(self.off_time, 0.0)
        if self.turn_on:
            lead = min(0.08 * pulse.width, 0.5 * rest)
            return Window(-pulse.rise / 2 - lead, 0.92 * pulse.width - pulse.fall / 2)
        lead = min(0.3 * rest, max(pulse.rise, 0.1 * pulse.width))
        tail = min(0.6 * rest, max(2 * pulse.fall, 0.2 * pulse.width))
        return Window(-pulse.rise / 2 - lead, pulse.width + pulse.fall / 2 + tail)

    def focus(self, bandwidth: float) -> Window | None:
        """From the end of the edge's spike, which can be a thousand times the current that follows.

        A delay that can be read is longer than this, so the range still holds zero.
        """
        settled = 3 * self.pulse.rise + 2 / bandwidth + 0.004 * self.pulse.width
        start = min(settled, 0.5 * self.window.stop)
        return Window(start, self.window.stop) if self.turn_on else None


class Transient(CaptureSettings, Sequence):
    """Pulses the gate, and records one trace for each bias, edge and top level.

    Every voltage is the one at the device, against ground.
    """

    base: Volts
    """The level at which the gate rests."""
    top: VoltPoints
    """The level of the pulse, or several for a trace at each."""
    edge: TimePoints
    """The time from base to top, 0 to 100 %, or several."""
    fall: PositiveSeconds | None = None
    """The time back to the base. Without it, as the edge."""
    width: PositiveSeconds | None = None
    """At half height. Without it, half the period."""
    period: PositiveSeconds
    """From one pulse to the next."""
    drain: VoltPoints = Field(default=0, validate_default=True)
    """One bias or several, if the drain is on a source-measure unit."""
    source: VoltPoints = Field(default=0, validate_default=True)
    """Likewise. The electrode on the amplifier stays at 0 V."""
    compliance: PositiveAmps | None = None
    """Of the bias. Without it, the terminal's limit in the bench file."""
    fixture: bool = False
    """First record each pulse with the probes lifted. That is stored, and subtracted by extract."""
    record: Literal["auto", "pulse", "turn-on"] = "auto"
    """Both edges, or the turn-on alone, ranged on the current that follows the edge's spike.
    "auto" takes the turn-on if there is a bias and the pulse is over 20 edges wide."""

    def check(self, bench: Bench) -> Outline:
        check_count(len(self.top) * len(self.edge) * len(self.drain) * len(self.source) * 2500)
        recorder = Recorder(bench, "gate", self)
        setups = self._setups(bench, recorder)
        for terminal, setup in setups.items():
            bench.check_setup(terminal, setup)
        used = dict(recorder.cables) | {t: bench.port(t, SourceMeasure).name for t in setups}
        shots = self._shots()
        seconds = sum(recorder.check(shot.pulse, shot.window, shot.biases) for shot in shots)
        lifts = any(shot.is_fixture for shot in shots)
        unused = ("a turn-on needs no probes-up run, so fixture is passed over",)
        return Outline(
            seconds,
            len(shots) * _USUAL_POINTS,
            cautions=unused if self.fixture and not lifts else (),
            requests=(*recorder.requests, *((_LIFT, _LOWER) if lifts else ())),
            cables=(*grounded(bench, used), *used.items()),
        )

    def run(self, session: Session) -> None:
        shots = [shot for shot in self._shots() if not session.finished(shot.label)]
        if not shots:
            return
        bench = session.bench
        recorder = Recorder(bench, "gate", self)
        setups = self._setups(bench, recorder)
        for terminal in bench.file.order:
            if terminal not in ("gate", *setups, *recorder.amplifiers):
                bench.ground(terminal)
        recorder.connect()
        units = bench.prepare(setups)
        # A run that broke off may have left the probes anywhere.
        lifted = None if session.stored and self.fixture else False
        for done, shot in enumerate(shots):
            session.report(done / len(shots))
            if shot.is_fixture != lifted:
                lifted = shot.is_fixture
                bench.off()
                bench.request(_LIFT if lifted else _LOWER, probes="up" if lifted else "down")
            _take(session, recorder, units, shot)
        recorder.pulser.halt()

    def _setups(self, bench: Bench, recorder: Recorder) -> dict[str, SmuSetup]:
        """A unit that is given no bias holds its terminal at 0 V."""
        if not recorder.amplifiers.keys() & {"drain", "source"}:
            raise InputError(
                "no oscilloscope channel shows the current of the drain or the source. Wire one of "
                f"them to an amplifier, and name that under [probes] in {bench.file.source}."
            )
        peaks = {t: float(abs(getattr(self, t).values).max()) for t in ("drain", "source")}
        for terminal in (terminal for terminal, peak in peaks.items() if peak):
            if terminal in recorder.amplifiers:
                other = "source" if terminal == "drain" else "drain"
                raise InputError(
                    f"{terminal}: its amplifier holds it at 0 V. Give the {other} the opposite "
                    "bias instead, and move the gate's levels by as much."
                )
            bench.port(terminal, SourceMeasure)
        return {
            t: SmuSetup(
                "voltage", bench.limits.compliance(t, "voltage", self.compliance), peaks.get(t, 0.0)
            )
            for t in bench.terminals(SourceMeasure)
            if t not in ("gate", *recorder.amplifiers)
        }

    def _shots(self) -> list[_Shot]:
        """The probes-up runs come first."""
        stepped = {key: getattr(self, key).tolist() for key in ("drain", "source", "edge", "top")}
        stepped = {key: list(dict.fromkeys(values)) for key, values in stepped.items()}
        fixtures, shots = {}, []
        for drain, source, edge, top in product(*stepped.values()):
            tags = [
                f"{key}={format_quantity(value, unit, 9)}" if len(stepped[key]) > 1 else ""
                for key, value, unit in zip(
                    stepped, (drain, source, edge, top), "VVsV", strict=True
                )
            ]
            width = self.width or self.period / 2
            pulse = Trapezoid(self.base, top, edge, self.fall or edge, width, self.period)
            is_step = drain != source and width > _EDGES_IN_A_STEP * edge
            turn_on = is_step if self.record == "auto" else self.record == "turn-on"
            shot = _Shot(_label(tags), pulse, {"drain": drain, "source": source}, turn_on)
            shots.append(shot)
            if self.fixture and not turn_on:
                unbiased = dict.fromkeys(shot.biases, 0.0)
                fixtures[pulse] = replace(
                    shot, label=_label([_FIXTURE, *tags[2:]]), biases=unbiased
                )
        return [*fixtures.values(), *shots]


def _label(tags: list[str]) -> str:
    return " ".join(filter(None, tags))


def _take(
    session: Session, recorder: Recorder, units: dict[str, SourceMeasure], shot: _Shot
) -> None:
    pulse = shot.pulse
    recorder.play(pulse, **{terminal: shot.biases.get(terminal, 0.0) for terminal in units})
    focus = shot.focus(min(amplifier.bandwidth for amplifier in recorder.amplifiers.values()))
    record = recorder.take(shot.window, focus=focus, progress=lambda _: session.progress.tick())
    limited = [terminal for terminal, unit in units.items() if unit.measure().status & COMPLIANCE]
    columns = {"t": record.t, "vg": record.volts["gate"]}
    columns |= {COLUMNS[terminal][1]: amps for terminal, amps in record.amps.items()}
    attributes: dict[str, Value] = {
        **record.attributes,
        "base": pulse.base,
        "top": pulse.top,
        "edge": pulse.rise,
        "fall": pulse.fall,
        "pulse_width": pulse.width,
        "period": pulse.period,
        "off_time": shot.off_time,
        **({"role": "fixture"} if shot.is_fixture else {}),
    }
    conditions = {"vd": shot.biases["drain"], "vs": shot.biases["source"]}
    with session.table(
        "transient", list(columns), label=shot.label, conditions=conditions, attributes=attributes
    ) as table:
        table.extend(list(columns.values()), record.status)
        for text in record.warnings:
            table.warn(text)
        if recorder.is_rounded and not shot.turn_on:
            table.warn(
                f"{recorder.scope.name} rounds its own average to 8 bits, so a small difference of "
                'currents can be wrong by far more than its uncertainty. Set averaging = "computer"'
            )
        for terminal in limited:
            table.warn(f"the {terminal} was in compliance, so it did not keep its bias")
