"""A plot described as data, so that a method shows its evidence without importing matplotlib."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Series:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["data", "line", "fit", "mark", "excluded", "joined", "area"] = "data"
    """Measured points, a measured trace, a model, a value read off, points left out, points
    joined by a line, or a filled outline."""
    error: ArrayLike | None = None


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str = ""
    """In SI; the drawing chooses a prefix."""
    log: bool = False
    """Magnitudes are drawn on a logarithmic axis."""


@dataclass(frozen=True, eq=False)
class Panel:
    x: Axis
    y: Axis
    series: tuple[Series, ...]
    window: tuple[float, float] | None = None
    """The stretch of the x axis that was fitted."""
    title: str = ""
    equal_aspect: bool = False

    def draw(self, ax: "Axes") -> None:
        from semibench.analysis.drawing import draw_panel

        draw_panel(self, ax)
