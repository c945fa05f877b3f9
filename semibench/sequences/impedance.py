"""Small-signal impedance against frequency, on an LCR meter or with generator and oscilloscope."""

import math
from itertools import chain
from statistics import median
from typing import Literal

from semibench.config.points import check_count
from semibench.drivers.bench import Bench
from semibench.drivers.roles.capacitance_meter import CapacitanceMeter
from semibench.drivers.roles.oscilloscope import Window
from semibench.drivers.roles.pulser import Pulser, Sine
from semibench.errors import InputError, LimitError
from semibench.sequences.capture import CaptureSettings, Record, Recorder
from semibench.sequences.cf import CapacitanceFrequency
from semibench.sequences.sequence import Outline
from semibench.sequences.session import Session, Table
from semibench.sequences.sine_response import Response, tone_of
from semibench.status import OVERFLOW, SUSPECT
from semibench.units import format_quantity

_COLUMNS = ("f", "z_real", "z_imag", "v_ac", "t")
_METER_KEYS = ("speed", "measure_range", "fixture", "correction", "terminal")
_PERIODS = 4
_NOISIEST = 0.05
_MOST_DISTORTION = 0.03
_SCALE_TOLERANCE = 0.15
"""What the generator's and the oscilloscope's own errors may add up to on a small sine."""
_RATIOS = (0.1, 1000.0)
"""Of |Z| to the series resistor, between which two oscilloscope channels can compare them."""


class Impedance(CapacitanceFrequency):
    """Sweeps the frequency of a small sine, once for each bias.

    With a generator, ``bias`` and ``signal`` are those of its unloaded output; what the device
    gets of them is measured, and stored as ``v``, ``i`` and ``v_ac``.
    """

    by: Literal["meter", "scope"] | None = None
    """Without it, the LCR meter if one is wired, and else the generator and the oscilloscope."""

    def check(self, bench: Bench) -> Outline:
        if self._by_meter(bench):
            return super().check(bench)
        for key in _METER_KEYS:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"{key}: only an LCR meter has this. Leave it out.")
        points = len(self._labels) * len(self.frequency)
        check_count(points)
        recorder = self._recorder(bench)
        seconds = len(self._labels) * self.hold + points * self.delay
        for bias in self._labels:
            sines = self._sines(bias)
            seconds += sum(recorder.check(sine, _window(sine)) for sine in sines)
            _check_current(bench, recorder, sines[0])
        return Outline(seconds, points, requests=recorder.requests, cables=recorder.cables)

    def run(self, session: Session) -> None:
        if self._by_meter(session.bench):
            super().run(session)
            return
        missing = {v: label for v, label in self._labels.items() if not session.finished(label)}
        if not missing:
            return
        recorder = self._recorder(session.bench)
        recorder.connect()
        for done, (bias, label) in enumerate(missing.items()):
            session.report(done / len(missing))
            self._by_scope(session, recorder, bias, label)
        recorder.pulser.halt()

    def _by_meter(self, bench: Bench) -> bool:
        if self.by is None and not (bench.terminals(CapacitanceMeter) or bench.terminals(Pulser)):
            raise InputError(
                f"{bench.file.source} wires neither an LCR meter nor a generator to the device. "
                "Add one of them to [instruments] and [wiring]."
            )
        return self.by == "meter" if self.by else bool(bench.terminals(CapacitanceMeter))

    def _recorder(self, bench: Bench) -> Recorder:
        recorder = Recorder(bench, "anode", CaptureSettings(averages=self.average))
        if "cathode" not in recorder.amplifiers:
            raise InputError(
                "no oscilloscope channel shows the current. Wire the cathode to a series resistor, "
                f"and name that under [probes] in {bench.file.source}."
            )
        return recorder

    def _sines(self, bias: float) -> list[Sine]:
        return [Sine(bias, math.sqrt(2) * self.signal, f) for f in self.frequency.tolist()]

    def _by_scope(self, session: Session, recorder: Recorder, bias: float, label: str) -> None:
        def read(sine: Sine) -> tuple[Sine, Record, Response]:
            recorder.play(sine)
            session.wait(self.delay)
            record = recorder.take(_window(sine))
            return sine, record, _response(record, sine.frequency)

        sines = self._sines(bias)
        recorder.approach(sines[0])
        session.wait(self.hold)
        readings = map(read, sines)
        # The first reading tells the bias that the device really has.
        _, record, response = first = next(readings)
        conditions = {"v": response.voltage.mean, "i": response.current.mean}
        attributes = {**record.attributes, "signal": self.signal, "generator_bias": bias}
        responses: list[Response] = []
        clipping: tuple[str, ...] = ()
        with session.table(
            "impedance",
            _COLUMNS,
            label=label,
            units={"v_ac": "V"},
            conditions=conditions,
            attributes=attributes,
        ) as table:
            for sine, record, response in chain([first], readings):
                status = OVERFLOW if record.status.any() else SUSPECT * (response.noise > _NOISIEST)
                z, across = response.impedance, abs(response.voltage.phasor) / math.sqrt(2)
                table.append((sine.frequency, z.real, z.imag, across, session.now()), status)
                responses.append(response)
                clipping = clipping or record.warnings
            for text in clipping:
                table.warn(text)
            _warn(table, responses, recorder.amplifiers["cathode"].input_resistance)
            if not recorder.pulser.instrument.options.blocking_diode:
                _warn_of_scale(table, responses, _series_resistance(recorder), sines[0])


def _window(sine: Sine) -> Window:
    return Window(0.0, _PERIODS * sine.period)


def _response(record: Record, frequency: float) -> Response:
    across = record.volts["anode"] - record.volts.get("cathode", 0.0)
    return Response(*(tone_of(record.t, x, frequency) for x in (across, -record.amps["cathode"])))


def _series_resistance(recorder: Recorder) -> float:
    return recorder.pulser.resistance + recorder.amplifiers["cathode"].input_resistance


def _check_current(bench: Bench, recorder: Recorder, sine: Sine) -> None:
    """A generator has no compliance, so its forward peak is held to the limit as into a short."""
    resistance = _series_resistance(recorder)
    try:
        for terminal in ("anode", "cathode"):
            bench.limits.check_current(terminal, max(sine.span[1], 0.0) / resistance)
    except LimitError as error:
        raise LimitError(f"with only {resistance:g} ohm to hold it back, {error}") from error


def _warn_of_scale(table: Table, responses: list[Response], resistance: float, sine: Sine) -> None:
    """Round the loop, the voltages must add up to the generator's."""
    sums = [
        abs(response.voltage.phasor + resistance * response.current.phasor)
        for response in responses
        if response.noise <= _NOISIEST
    ]
    if sums and abs((share := median(sums) / sine.amplitude) - 1) > _SCALE_TOLERANCE:
        table.warn(
            f"the voltages round the circuit add up to {share:.0%} of the generator's, so Z may be "
            "far off: check the probes' attenuation, the resistance and the load in the bench file"
        )


def _warn(table: Table, responses: list[Response], resistor: float) -> None:
    clear = [response for response in responses if response.noise <= _NOISIEST]
    if len(clear) < len(responses):
        table.warn(
            f"at {len(responses) - len(clear)} of {len(responses)} frequencies the sine is lost in "
            "noise: raise signal or average, choose a resistor nearer to |Z|, and check the probes"
        )
    distortion = max((response.distortion for response in clear), default=0.0)
    if distortion > _MOST_DISTORTION:
        table.warn(f"the signal is not small: its harmonics reach {distortion:.0%}. Lower signal")
    for size in (abs(response.impedance) for response in clear if resistor):
        if not _RATIOS[0] <= size / resistor <= _RATIOS[1]:
            table.warn(
                f"|Z| reaches {format_quantity(size, 'ohm', 2)}, too far from the series resistor "
                f"({format_quantity(resistor, 'ohm')}) to compare the two: choose a nearer one"
            )
            break
