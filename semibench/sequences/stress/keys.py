"""The keys of a stress step, and of the tables inside it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from semibench.config.bench_file import TERMINALS
from semibench.config.fields import (
    Count,
    Hertz,
    Model,
    PositiveAmps,
    PositiveSeconds,
    Seconds,
    Volts,
    quantity,
)
from semibench.config.toml_file import located, validate
from semibench.errors import InputError
from semibench.sequences.plan import sequence_from
from semibench.sequences.sequence import Sequence
from semibench.sequences.smu_settings import SmuSequence
from semibench.units import parse_quantity


class Pulse(Model):
    high: Volts
    """The level that stresses."""
    low: Volts = 0.0
    """The level between pulses."""
    period: PositiveSeconds | None = None
    """From one pulse to the next."""
    frequency: Hertz | None = None
    """In place of the period."""
    duty: Annotated[float, Field(gt=0, lt=1), quantity("")] = 0.5
    """The share of the time spent at the high level."""
    edge: PositiveSeconds | None = None
    """The rise and fall time of a pulse generator. Without it, its fastest."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.period is None) == (self.frequency is None):
            raise InputError("give a pulse either its period or its frequency.")
        if self.high == self.low:
            raise InputError("high and low are the same. Write a steady bias as one voltage.")
        return self

    @property
    def seconds(self) -> float:
        return self.period or 1 / (self.frequency or 1)


def _bias(written: object) -> float | Pulse:
    return (
        validate(Pulse, written) if isinstance(written, Mapping) else parse_quantity(written, "V")
    )


def _readout_sequences(written: object) -> dict[str, Sequence]:
    """By name, which is empty if there is only one."""
    tables = written if isinstance(written, list) else [written]
    sequences = {}
    for table in tables:
        if not isinstance(table, Mapping):
            raise InputError('write a table with the keys of a step, as in sequence = "transfer".')
        sequence = sequence_from({key: value for key, value in table.items() if key != "name"})
        name = str(table.get("name", table["sequence"])) if len(tables) > 1 else ""
        if isinstance(sequence, StressKeys):
            raise InputError("a readout cannot itself be a stress. Make it a phase.")
        if name in sequences:
            raise InputError(f"two readouts are called '{name}'. Give each a name of its own.")
        sequences[name] = sequence
    return sequences


_Series = float | str | dict[str, float | str]
_Table = dict[str, Any]
Bias = Annotated[float | Pulse, PlainValidator(_bias, json_schema_input_type=float | str | Pulse)]
Times = Annotated[
    object, PlainValidator(lambda kept: kept, json_schema_input_type=_Series | list[_Series])
]
"""Kept as written, since a series without a stop runs to an end that is known only later."""
Readouts = Annotated[
    dict[str, Sequence],
    PlainValidator(_readout_sequences, json_schema_input_type=_Table | list[_Table]),
]


class Biases(Model):
    gate: Bias | None = None
    """A voltage, or a table of pulses. A terminal that is left out stays at 0 V."""
    drain: Bias | None = None
    """Likewise."""
    source: Bias | None = None
    """Likewise."""
    bulk: Bias | None = None
    """Likewise."""
    anode: Bias | None = None
    """Likewise."""
    cathode: Bias | None = None
    """Likewise."""

    @property
    def given(self) -> dict[str, float | Pulse]:
        return {name: bias for name in TERMINALS if (bias := getattr(self, name)) is not None}


class Phase(Biases):
    kind: Literal["stress", "relax"] | None = None
    """Without it, a phase with every terminal at 0 V is a relaxation."""
    duration: PositiveSeconds | None = None
    """Without the time that readouts take."""
    readouts: Times = None
    """Times from the start of this phase."""


class Spot(Biases):
    delay: Seconds = 0.0
    """The wait between reaching these voltages and the reading."""

    @model_validator(mode="after")
    def _refuse_pulses(self) -> Self:
        if any(isinstance(bias, Pulse) for bias in self.given.values()):
            raise InputError("a spot reading is taken at steady voltages.")
        return self


class Stop(Model):
    shift: Volts | None = None
    """End at the first readout whose threshold has moved this far, either way."""
    current_above: dict[str, PositiveAmps] = Field(default_factory=dict)
    """By terminal: end when the logged current passes this."""
    current_below: dict[str, PositiveAmps] = Field(default_factory=dict)
    """By terminal: end when the logged current of a stress phase falls under this."""
    breakdown: Literal["fail", "stop", "ignore"] = "fail"
    """When the gate reaches its compliance: give the device up, end this step, or go on."""

    @field_validator("shift")
    @classmethod
    def _refuse_zero(cls, shift: float | None) -> float | None:
        if shift == 0:
            raise InputError("a shift of zero would end the campaign at once.")
        return shift


class StressKeys(SmuSequence, Biases):
    duration: PositiveSeconds | None = None
    """Of the stress, or of each phase that states none."""
    phase: tuple[Phase, ...] = ()
    """The phases, in order. A stress phase takes the step's biases for those it leaves out."""
    cycles: Count = 1
    """How many times the phases are gone through."""
    reverse: Literal["polarity", "source-drain"] | None = None
    """In every second cycle, change the sign of each voltage, or swap source and drain."""
    readouts: Times = None
    """Times from the start of the campaign. Without any times, the end of each phase."""
    readout: Readouts = Field(default_factory=dict)
    """A table with the keys of any other step, or a list of them."""
    spot: Spot | None = None
    """One fast reading at each readout time; `readout` then runs only before and after."""
    log_interval: PositiveSeconds | None = None
    """Between readings of the stress current. Without it, 1 % of the phase, from 1 to 60 s."""
    stop: Stop = Field(default_factory=Stop)
    """What ends the campaign early."""
    vt_method: str | None = None
    """How a readout's threshold is found, for `stop.shift` and by default in `extract`."""

    @model_validator(mode="after")
    def _check_vt_method(self) -> Self:
        if self.vt_method is not None:
            from semibench.analysis.stress.threshold import check_vt_method

            with located("vt_method"):
                check_vt_method(self.vt_method)
        return self
