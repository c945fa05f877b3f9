"""The errors that semibench raises. Each message is one paragraph that says what to do."""

from collections.abc import Iterable
from difflib import get_close_matches


class SemibenchError(Exception):
    """Base of every error that is reported without a traceback."""


class InputError(SemibenchError, ValueError):
    """A file, key or argument is wrong."""


class LimitError(InputError):
    """A bias would pass a limit of the bench or the range of an instrument."""


class StorageError(SemibenchError):
    """A run file cannot be written."""


class MeasurementError(SemibenchError):
    """This device cannot be measured further, although the instruments work."""


class ReplayError(SemibenchError):
    """A run differs from the recording that it is replayed against."""


class InstrumentError(SemibenchError):
    """An instrument is absent, is not the one expected, or refused a command."""


class BusError(InstrumentError):
    """A message to or from an instrument was lost or garbled."""


class BusTimeoutError(BusError):
    """An instrument did not answer in time."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest valid spelling, or else lists the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    transposed = [choice for choice in by_lower_case if sorted(choice) == sorted(word.lower())]
    nearest = get_close_matches(word.lower(), transposed, n=1) or get_close_matches(
        word.lower(), by_lower_case, n=1
    )
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "None is available."
    return f"Choose from: {', '.join(by_lower_case.values())}."
