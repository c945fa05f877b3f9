"""The phases of a campaign laid out in campaign time: seconds of stress and relaxation alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from semibench.config.points import parse_points
from semibench.config.toml_file import located
from semibench.drivers.bench import Bench
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.properties import Value
from semibench.sequences.smu_settings import COLUMNS
from semibench.sequences.stress.keys import Phase, Pulse, StressKeys
from semibench.units import format_duration, format_quantity, parse_quantity

MOST_STAGES = 100_000
MOST_READOUTS = 1_000_000
SAME_TIME = 1e-6


@dataclass(frozen=True, eq=False)
class Condition:
    """What a phase puts on the device."""

    levels: Mapping[str, float]
    """The pulsed terminal's is its high level."""
    pulsed: str = ""
    pulse: Pulse | None = None
    relaxing: bool = False

    @property
    def between_pulses(self) -> Mapping[str, float]:
        return {**self.levels, self.pulsed: self.pulse.low} if self.pulse else self.levels

    @property
    def attributes(self) -> dict[str, Value]:
        known: dict[str, Value] = {f"stress_{COLUMNS[t][0]}": v for t, v in self.levels.items()}
        if self.pulse:
            known |= {"duty": self.pulse.duty, "period": self.pulse.seconds, "low": self.pulse.low}
        return {**known, "phase_kind": "relax" if self.relaxing else "stress"}

    def __str__(self) -> str:
        parts = {t: f"{t} {format_quantity(v, 'V')}" for t, v in self.levels.items()}
        if self.pulse:
            parts[self.pulsed] += (
                f" for {self.pulse.duty:.3g} of every {format_quantity(self.pulse.seconds, 's')}"
                f" and {format_quantity(self.pulse.low, 'V')} between"
            )
        kind = "relaxation" if self.relaxing else "stress"
        return f"{kind} at {', '.join(parts.values()) or '0 V'}"


@dataclass(frozen=True)
class Stage:
    """One phase of one cycle."""

    number: int
    cycle: int
    phase: int
    condition: Condition
    start: float
    end: float
    readouts: Array
    first_readout: int
    """The number of the first; the readout of the fresh device is number 0."""


class Schedule:
    def __init__(self, keys: StressKeys, bench: Bench) -> None:
        phases = keys.phase or (Phase(),)
        self._cycles = keys.cycles
        if keys.cycles * len(phases) > MOST_STAGES:
            raise InputError(f"cycles: this makes over {MOST_STAGES:,} phases. Pulse the bias.")
        if keys.reverse and keys.cycles == 1:
            raise InputError("reverse acts on every second cycle. Add cycles = 2, or more.")
        timed = keys.readouts is not None or any(p.readouts is not None for p in phases)
        reads = bool(keys.readout or keys.spot)
        if timed and not reads:
            raise InputError("readouts: say what is measured then, with a readout or a spot.")
        self._durations: list[float] = []
        self._own_times: list[Array] = []
        self._forward: list[Condition] = []
        self._backward: list[Condition] = []
        for number, phase in enumerate(phases, 1):
            with located(f"phase {number}" if keys.phase else "stress"):
                duration = phase.duration or keys.duration
                if duration is None:
                    raise InputError('add its length, as in duration = "1 h".')
                written = phase.readouts if timed or not reads else duration
                self._durations.append(duration)
                self._own_times.append(_times(written, duration))
                self._forward.append(condition := _condition(keys, phase))
                self._backward.append(_reversed(condition, keys.reverse, bench))
        self.duration = keys.cycles * sum(self._durations)
        self._times = _times(keys.readouts, self.duration)
        if keys.cycles * sum(map(len, self._own_times)) + len(self._times) > MOST_READOUTS:
            raise InputError(f"readouts: this makes over {MOST_READOUTS:,}. Take fewer.")

    @property
    def conditions(self) -> list[Condition]:
        return list(dict.fromkeys((*self._forward, *self._backward)))

    def __iter__(self) -> Iterator[Stage]:
        ends = np.cumsum([0.0, *self._durations]).tolist()
        number, readout, last = 0, 1, 0.0
        for cycle in range(self._cycles):
            for index, condition in enumerate(self._backward if cycle % 2 else self._forward):
                start, end = (cycle * ends[-1] + ends[index + side] for side in (0, 1))
                first, after = np.searchsorted(self._times, np.add([start, end], SAME_TIME))
                times = np.union1d(start + self._own_times[index], self._times[first:after])
                times = times[np.diff(times, prepend=last) > SAME_TIME]
                yield Stage(number, cycle + 1, index + 1, condition, start, end, times, readout)
                number, readout = number + 1, readout + len(times)
                last = times[-1] if len(times) else last


def _times(written: object, end: float) -> Array:
    if written is None or written == []:
        return np.zeros(0)
    with located("readouts"):
        items = written if isinstance(written, list) else [written]
        times = parse_points([_completed(item, end) for item in items], "s").values
        outside = times[(times < 0) | (times > end * (1 + 1e-9))]
        if len(outside):
            raise InputError(
                f"{format_quantity(outside[0], 's')} does not lie between the start and the end, "
                f"after {format_duration(end)}."
            )
    return np.unique(np.minimum(times, end))


def _completed(item: object, end: float) -> object:
    """A series runs to the end, and a linear one begins with its first step."""
    if not isinstance(item, Mapping):
        return item
    is_linear = "per_decade" not in item and item.get("spacing") != "log"
    series = {"stop": end, **({"start": 0.0} if is_linear else {}), **item}
    if is_linear and "points" in item and "start" not in item:
        series["start"] = parse_quantity(series["stop"], "s") / max(
            parse_quantity(item["points"], ""), 1
        )
    return series


def _condition(keys: StressKeys, phase: Phase) -> Condition:
    biases = phase.given if phase.kind == "relax" else {**keys.given, **phase.given}
    pulses = {terminal: bias for terminal, bias in biases.items() if isinstance(bias, Pulse)}
    if len(pulses) > 1:
        raise InputError(f"only one terminal can be pulsed, not the {' and the '.join(pulses)}.")
    levels = {t: bias.high if isinstance(bias, Pulse) else bias for t, bias in biases.items()}
    at_rest = not pulses and not any(levels.values())
    pulsed = next(iter(pulses), "")
    relaxing = phase.kind == "relax" or (phase.kind is None and at_rest)
    return Condition(levels, pulsed, pulses.get(pulsed), relaxing)


def _reversed(condition: Condition, how: str | None, bench: Bench) -> Condition:
    if how is None:
        return condition
    levels, pulse = dict(condition.levels), condition.pulse
    if how == "polarity":
        levels = {terminal: 0.0 - level for terminal, level in levels.items()}
        pulse = pulse and pulse.model_copy(update={"high": -pulse.high, "low": 0.0 - pulse.low})
        return replace(condition, levels=levels, pulse=pulse)
    drain, source = levels.get("drain", 0.0), levels.get("source", 0.0)
    if not bench.is_grounded("source"):
        pulsed = {"drain": "source", "source": "drain"}.get(condition.pulsed, condition.pulsed)
        swapped = {**levels, "drain": source, "source": drain}
        return replace(condition, levels=swapped, pulsed=pulsed)
    if condition.pulsed == "drain":
        raise InputError("reverse: a pulsed drain can change places only with a driven source.")
    # The grounded electrode becomes the drain when everything else moves down by VD.
    levels = {t: levels.get(t, 0.0) - drain for t in bench.file.order if t in ("gate", "bulk")}
    pulse = pulse and pulse.model_copy(
        update={"high": pulse.high - drain, "low": pulse.low - drain}
    )
    return replace(condition, levels={**levels, "drain": 0.0 - drain}, pulse=pulse)
