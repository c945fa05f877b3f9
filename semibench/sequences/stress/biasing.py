"""Puts a phase's voltages on the device, from source-measure units and pulse generators."""

import math
from collections.abc import Iterable, Mapping

from semibench.drivers.bench import Bench
from semibench.drivers.roles.pulser import Pulser, Trapezoid
from semibench.drivers.roles.source import Source
from semibench.drivers.roles.source_measure import SourceMeasure
from semibench.errors import InputError
from semibench.sequences.stress.keys import StressKeys
from semibench.sequences.stress.schedule import Condition
from semibench.units import format_duration

_EDGES_PER_LEVEL = 4
"""A pulse from a source-measure unit, and the gap after it, must last this many of its edges."""
_OTHER_STEP_TIME = 0.05


class Biasing:
    """Making one checks every condition against the bench, and touches nothing."""

    def __init__(self, keys: StressKeys, conditions: Iterable[Condition], bench: Bench) -> None:
        self._bench = bench
        conditions = list(conditions)
        self.terminals = bench.terminals(Source)
        self._measurable = bench.terminals(SourceMeasure)
        self.spot = {t: v for t, v in (keys.spot.given if keys.spot else {}).items()
                     if isinstance(v, float)}  # fmt: skip
        states = [self.spot, *(s for c in conditions for s in (c.levels, c.between_pulses))]
        levels = {t: [state.get(t, 0.0) for state in states] for state in states for t in state}
        for terminal, values in levels.items():
            if any(values) or not bench.is_grounded(terminal):
                source = bench.port(terminal, Source)
                for value in values if terminal not in self._measurable else ():
                    source.check_level(value)
        bench.limits.check_voltages(levels)
        # One setup for all phases and the spot, so that no unit is set up anew between them.
        self.setups = keys.setups(bench, {t: levels[t] for t in self._measurable if t in levels})
        self._signals = {c: self._signal(c) for c in conditions if self.uses_pulser(c)}
        for condition in conditions:
            if condition.pulse and condition not in self._signals:
                self._check_slow_pulses(condition)
        self.units: dict[str, SourceMeasure] = {}
        """Those that are on the device just now."""
        self._pulser: Pulser | None = None

    def uses_pulser(self, condition: Condition) -> bool:
        return condition.pulsed in self._bench.terminals(Pulser)

    def measured(self, condition: Condition) -> list[str]:
        taken = condition.pulsed if self.uses_pulser(condition) else None
        return [terminal for terminal in self._measurable if terminal != taken]

    def reading_time(self, terminals: Iterable[str]) -> float:
        return sum(map(self._step_time, terminals))

    def ramp_time(self, start: Mapping[str, float], stop: Mapping[str, float]) -> float:
        return sum(
            self._bench.outputs.ramp_time(stop.get(t, 0.0) - start.get(t, 0.0), self._step_time(t))
            for t in self.terminals
        )

    def connect(self, condition: Condition) -> None:
        """Have each terminal on the instrument that this condition needs, and set that up."""
        bench, measured = self._bench, self.measured(condition)
        self._pulser = bench.use(condition.pulsed, Pulser) if self.uses_pulser(condition) else None
        for terminal in set(self.terminals) - {*measured, condition.pulsed}:
            bench.use(terminal, Source)
        self.units = bench.prepare({terminal: self.setups[terminal] for terminal in measured})

    def start(self, condition: Condition, high: bool) -> None:
        self.connect(condition)
        if self._pulser is None:
            self.move_to(condition.levels if high else condition.between_pulses)
        else:
            self.move_to(condition.between_pulses)
            self._pulser.play(self._signals[condition])

    def move_to(self, levels: Mapping[str, float]) -> None:
        self._bench.apply(**{terminal: levels.get(terminal, 0.0) for terminal in self.terminals})

    def remove(self) -> None:
        """To 0 V with the outputs left on, so that no terminal floats."""
        live = [
            terminal for terminal, source in self._bench.outputs.sources.items() if source.is_on
        ]
        self._bench.apply(**dict.fromkeys(live, 0.0))

    def confirm(self) -> None:
        if self._pulser is not None:
            self._pulser.instrument.repeatable(self._pulser.confirm)

    def _step_time(self, terminal: str) -> float:
        if terminal not in self.setups:
            return _OTHER_STEP_TIME
        return self._bench.port(terminal, SourceMeasure).reading_time(self.setups[terminal])

    def _signal(self, condition: Condition) -> Trapezoid:
        pulser, pulse = self._bench.port(condition.pulsed, Pulser), condition.pulse
        assert pulse is not None
        edge = pulse.edge or pulser.fastest_edge(pulse.low, pulse.high)
        signal = Trapezoid.train(pulse.low, pulse.high, 1 / pulse.seconds, pulse.duty, edge)
        pulser.check(signal)
        return signal

    def _check_slow_pulses(self, condition: Condition) -> None:
        pulse, terminal = condition.pulse, condition.pulsed
        assert pulse is not None
        if pulse.edge is not None:
            raise InputError(f"edge: no pulse generator is wired to the {terminal}. Leave it out.")
        edge = self.ramp_time(condition.between_pulses, condition.levels)
        logging = self.reading_time(self._measurable) + 1.0
        least = max(
            _EDGES_PER_LEVEL * edge / min(pulse.duty, 1 - pulse.duty),
            (edge + 2 * logging) / pulse.duty,
        )
        if pulse.seconds < least:
            raise InputError(
                f"the {terminal}'s source takes {format_duration(edge)} over each edge, so these "
                f"pulses need a period of at least {math.ceil(least)} s. Wire a pulse generator to "
                "it, or speed it up with a measure_range and a larger safety.ramp_step."
            )
