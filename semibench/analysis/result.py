"""What a method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from semibench.analysis.panel import Panel
from semibench.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Parameter:
    value: float | None
    """In SI, or None if the data cannot determine it."""
    stderr: float | None
    unit: str
    warnings: tuple[str, ...] = ()
    """Those of the result's warnings that concern this number in particular."""


@dataclass(frozen=True, eq=False)
class Result:
    """The parameters that one method found on one curve. Index it by a parameter's name."""

    kind: str
    method: str
    parameters: Mapping[str, Parameter]
    warnings: tuple[str, ...] = ()
    window: tuple[float, float] | None = None
    """The range of the swept quantity that the numbers rest on."""
    panels: tuple[Panel, ...] = field(default=(), repr=False)
    conditions: Mapping[str, float] = field(default_factory=dict)
    source: str = ""
    measurement: str = ""
    device: str = ""
    direction: str = ""
    """``"forward"`` or ``"reverse"`` on the two halves of a sweep out and back."""
    geometry: Mapping[str, float] = field(default_factory=dict)
    """The width, length and area of the device, where they are known."""
    repeat: int = 0
    """1, 2 and so on, where a measurement sweeps the same curve more than once."""

    @property
    def sweep(self) -> str:
        """The repeat and the direction, in words."""
        return ", ".join(filter(None, (f"sweep {self.repeat}" * bool(self.repeat), self.direction)))

    @property
    def general_warnings(self) -> tuple[str, ...]:
        """The warnings that concern the whole result, not one of its numbers."""
        particular = {text for p in self.parameters.values() for text in p.warnings}
        return tuple(text for text in self.warnings if text not in particular)

    def __getitem__(self, name: str) -> Parameter:
        if name not in self.parameters:
            raise KeyError(f"'{self.method}' gives no '{name}'. {suggest(name, self.parameters)}")
        return self.parameters[name]

    def plot(self, ax: "Axes", panel: int = 0) -> None:
        """Draw the data, the fit and its window on matplotlib axes."""
        if not self.panels:
            raise InputError(f"this '{self.method}' result has nothing to draw.")
        self.panels[panel].draw(ax)

    def to_dict(self) -> dict[str, Any]:
        """As ``extract --json`` prints it."""
        optional = {
            "device": self.device,
            "direction": self.direction,
            "repeat": self.repeat,
            "geometry": dict(self.geometry),
            "window": self.window and list(self.window),
        }
        return {
            "source": self.source,
            "measurement": self.measurement,
            "kind": self.kind,
            "method": self.method,
            "conditions": dict(self.conditions),
            "parameters": {
                name: {"value": p.value, "stderr": p.stderr, "unit": p.unit}
                for name, p in self.parameters.items()
            },
            "warnings": list(self.warnings),
            **{key: value for key, value in optional.items() if value},
        }
