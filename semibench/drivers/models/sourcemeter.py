"""What the drivers of the Keithley 2400 and 2600 series share: options, ranges and limits."""

from abc import abstractmethod
from typing import Literal, NamedTuple

from semibench.config.fields import Model
from semibench.drivers.link import REPLY_TIMEOUT
from semibench.drivers.roles.source_measure import SmuSetup, SourceMeasure
from semibench.errors import InstrumentError, LimitError
from semibench.units import format_quantity

LONGEST_OWN_DELAY = 1.0
"""A longer delay is waited out on the computer, where Ctrl-C can cut it short."""
_SLOWEST_RANGING = 3.0
"""The seconds that are allowed for one reading to find its range."""
OVERFLOWED = 1e37


class SourceMeterOptions(Model):
    line_frequency: Literal[50, 60] = 50
    """Of the mains, in Hz. It serves estimates of time; the instrument keeps its own setting."""
    off_state: Literal["normal", "open"] = "normal"
    """An output that is off holds 0 V weakly, or is opened by a relay, which wears."""


class Axis(NamedTuple):
    """What a model can do in volts, or in amperes."""

    full_scales: tuple[float, ...]
    least_compliance: float
    corner: float
    """Voltage and current cannot both be past theirs."""

    def full_scale(self, value: float) -> float:
        fitting = (scale for scale in self.full_scales if value <= scale * (1 + 1e-9))
        return next(fitting, self.full_scales[-1])


class SourceMeterUnit(SourceMeasure):
    @property
    @abstractmethod
    def volts_and_amps(self) -> tuple[Axis, Axis]: ...

    @property
    def longest_reading(self) -> float:
        return _SLOWEST_RANGING + 4 * self.reading_time(self.setup)

    def point_timeout(self) -> float:
        """The usual one where that is enough, since every change of it is a call to VISA."""
        return max(self.longest_reading + LONGEST_OWN_DELAY, REPLY_TIMEOUT)

    def axes(self, setup: SmuSetup) -> tuple[Axis, Axis]:
        """The forced one, then the measured one."""
        volts, amps = self.volts_and_amps
        return (volts, amps) if setup.force == "voltage" else (amps, volts)

    def check(self, setup: SmuSetup) -> None:
        measured, unit = self.axes(setup)[1], setup.measured_unit
        lowest, highest = measured.least_compliance, measured.full_scales[-1]
        if not lowest * (1 - 1e-9) <= setup.compliance <= highest:
            raise LimitError(
                f"{self.instrument.label} cannot hold a compliance of "
                f"{format_quantity(setup.compliance, unit)}. Give one from "
                f"{format_quantity(lowest, unit)} to {format_quantity(highest, unit)}."
            )

    def reach(self, setup: SmuSetup) -> float:
        forced = self.axes(setup)[0]
        top = forced.corner if self._is_past_corner(setup) else forced.full_scales[-1]
        return min(forced.full_scale(setup.peak), top) if setup.fixed_source_range else top

    def measure_scale(self, setup: SmuSetup) -> float | None:
        """None to autorange. There is no use for a range above that of the compliance."""
        if setup.measure_range is None:
            return None
        return self.axes(setup)[1].full_scale(min(setup.measure_range, setup.compliance))

    def in_safe_order(self, setup: SmuSetup, source_range: str, compliance: str) -> list[str]:
        """The two commands, so that no state between old and new is past the power limit."""
        commands = [compliance, source_range]
        return commands[::-1] if self._is_past_corner(setup) else commands

    def dropped_out(self) -> InstrumentError:
        return InstrumentError(
            f"{self.instrument.label} has turned its output off, or has lost its settings. "
            "Check its power and its interlock."
        )

    def _is_past_corner(self, setup: SmuSetup) -> bool:
        return setup.compliance > self.axes(setup)[1].corner * (1 + 1e-9)
