"""Builds a result so that every parameter ends with either a number or the reason it has none."""

import math
from collections.abc import Mapping

from semibench.analysis.panel import Panel
from semibench.analysis.result import Parameter, Result


class Undetermined(Exception):
    """The data cannot give what is asked. The text says why, as a clause in lower case."""


class Draft:
    """Inside ``with draft:``, `Undetermined` leaves the parameters that are still open null."""

    def __init__(self, kind: str, method: str, units: Mapping[str, str]) -> None:
        self._kind = kind
        self._method = method
        self._units = dict(units)
        self._values: dict[str, tuple[float | None, float | None]] = {}
        self._warnings: dict[str, set[str]] = {}
        self.window: tuple[float, float] | None = None
        self.panels: list[Panel] = []

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if not isinstance(error, Undetermined):
            return False
        self.leave(str(error), *(name for name in self._units if name not in self._values))
        return True

    def set(
        self, name: str, value: float, stderr: float | None = None, unit: str | None = None
    ) -> None:
        """Give ``unit`` for a parameter that was not declared at the start."""
        if unit is not None:
            self._units[name] = unit
        if not math.isfinite(value) or (stderr is not None and not math.isfinite(stderr)):
            self.leave("the data does not constrain it", name)
        else:
            self._values[name] = (float(value), None if stderr is None else float(stderr))

    def leave(self, reason: str, *names: str) -> None:
        """Mark parameters as undetermined."""
        self._values.update(dict.fromkeys(names, (None, None)))
        self.warn(f"{', '.join(names)} undetermined: {reason}" if names else reason, *names)

    def warn(self, text: str, *about: str) -> None:
        self._warnings.setdefault(text, set()).update(about)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._warnings)

    def finish(self) -> Result:
        parameters = {
            name: Parameter(
                *self._values[name],
                unit,
                tuple(text for text, about in self._warnings.items() if name in about),
            )
            for name, unit in self._units.items()
        }
        window = self.window and (float(min(self.window)), float(max(self.window)))
        return Result(
            self._kind, self._method, parameters, self.warnings, window, tuple(self.panels)
        )
