"""Which terminal each numbered channel of a parameter analyser was on, told from its job."""

import re
from typing import NamedTuple

from semibench.storage.readers.settings import Settings
from semibench.storage.readers.tables.groups import is_called
from semibench.storage.readers.tables.names import meaning_of, split_unit
from semibench.storage.readers.tables.shapes import moves
from semibench.storage.readers.tables.table import Column, Table

_NUMBERED = re.compile(r"(?:smu|ch|channel)[ _-]?([a-d\d])(?![a-z\d])|^[vi](\d)$", re.IGNORECASE)


class Channel(NamedTuple):
    voltage: Column | None
    current: Column | None
    function: str
    """VAR1 for the sweep, VAR2 for the steps, CONST otherwise."""

    @property
    def is_biased(self) -> bool:
        """A terminal at ground reads back a few microvolts."""
        return self.voltage is not None and bool((abs(self.voltage.values) > 1e-3).any())

    @property
    def largest_current(self) -> float:
        if self.current is None:
            return 0.0
        return float(abs(self.current.values[abs(self.current.values) < 1e20]).max(initial=0))


def name_numbered_channels(table: Table, settings: Settings) -> None:
    """Headers such as ``V1``, ``I1`` or ``SMU2 Current``, in a file that says no more of them."""
    if any((column.quantity or "").startswith(("v", "i")) for column in table.columns):
        return
    pairs: dict[str, dict[str, Column]] = {}
    for column in table.columns:
        name = split_unit(column.header)[0]
        if column.quantity is None and (match := _NUMBERED.search(name)):
            quantity = name[0].lower() if match[2] else meaning_of(column.header).quantity
            if quantity in {"v", "i"}:
                pairs.setdefault(match[1] or match[2], {})[quantity] = column
    counts = {key: moves(pair["v"].values) for key, pair in pairs.items() if "v" in pair}
    swept = [key for key, count in counts.items() if count > 0.5 * max(counts.values())]
    if not swept:
        return
    for pair in pairs.values():
        for quantity, column in pair.items():
            # Where every channel sweeps, each is a curve of its own.
            column.quantity = quantity if len(swept) == len(pairs) else ""
    if len(swept) == 1 < len(pairs):
        channels = [
            Channel(pair.get("v"), pair.get("i"), "VAR1" if key in swept else "CONST")
            for key, pair in pairs.items()
        ]
        assign_terminals(table, channels, settings)


def assign_terminals(table: Table, channels: list[Channel], settings: Settings) -> None:
    """Name columns such as V2 and I3, and say so, unless they or the user name the terminals."""
    sweep = next((channel for channel in channels if channel.function == "VAR1"), None)
    if sweep is None or sweep.voltage is None:
        return
    named = meaning_of(sweep.voltage.header).quantity and sweep.voltage.quantity is None
    if named or any(current.from_settings for current in _currents(channels)):
        return
    terminals = _given_terminals(channels, settings)
    other = channels[channels[0] is sweep] if len(channels) == 2 else sweep
    if other.current and other.voltage and not (terminals or sweep.current or other.is_biased):
        # Of two terminals, the grounded one was read, where the current flows the other way.
        other.current.header = f"-{other.current.header}"
        other.current.values = 0.0 - other.current.values
        sweep.voltage.quantity, other.current.quantity = "v", "i"
        return
    guessed = {} if len(terminals) > 1 else _likely_terminals(sweep, channels)
    if any(guessed.get(letter) is not channel for letter, channel in terminals.items()):
        guessed = {}
    taken = []
    for letter, channel in (guessed | terminals).items():
        for prefix, column in (("v", channel.voltage), ("i", channel.current)):
            if column is not None and prefix + letter not in settings.columns:
                column.quantity = prefix + letter
                taken.append(f"{column.header} as {column.quantity}")
    if guessed and not terminals and "" not in guessed:
        table.warnings.append(
            f"The file does not name the terminals. From what each channel did, {', '.join(taken)} "
            f"were taken. Confirm or change this with --set column.vg=NAME and the like."
        )


def _currents(channels: list[Channel]) -> list[Column]:
    return [channel.current for channel in channels if channel.current is not None]


def _given_terminals(channels: list[Channel], settings: Settings) -> dict[str, Channel]:
    """Naming a channel's voltage or its current names both."""
    return {
        quantity[1:]: channel
        for quantity, header in settings.columns.items()
        for channel in channels
        for column in (channel.voltage, channel.current)
        if column is not None and is_called(column, header) and quantity[0] in "vi"
    }


def _likely_terminals(sweep: Channel, channels: list[Channel]) -> dict[str, Channel]:
    biased = [channel for channel in channels if channel is not sweep and channel.is_biased]
    largest = max(channel.largest_current for channel in channels)
    if not biased:
        return {"": sweep} if sweep.largest_current else {}
    if sweep.largest_current > 0.5 * largest:
        # The swept channel carries the current, so it is the drain.
        return {"d": sweep, "g": biased[0]} if len(biased) == 1 else {}
    drains = [channel for channel in biased if channel.largest_current > 0.5 * largest]
    others = [channel for channel in biased if not any(channel is drain for drain in drains)]
    if len(drains) != 1 or len(others) > 1:
        return {}
    return {"g": sweep, "d": drains[0]} | ({"b": others[0]} if others else {})
