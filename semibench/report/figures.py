"""Panels as SVG in a page, or as files for a paper."""

import io
import re
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from markupsafe import Markup

from semibench.analysis.panel import Panel
from semibench.storage.destination import FIGURE, check_destination, write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "font.size": 9,
    "text.usetex": False,
    "axes.linewidth": 0.7,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "semibench",
    "pdf.fonttype": 42,
}
ON_REQUEST = 2.0
"""A figure of this rank or above is drawn only if a number of figures is asked for."""
_USUAL_MOST = 28
_FEWEST_BESIDE_OVERVIEWS = 12
_MOST_OVERVIEWS = 40
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_drawing = threading.Lock()


@dataclass(eq=False)
class Figure:
    panel: Panel
    caption: str
    rank: float = 0.0
    """When not all can be drawn, the lowest are. Below 0 are the overviews of a whole series."""
    numbers: tuple[str, ...] = ()
    """What was read off it."""
    minor: bool = False
    """Folded away until the reader asks."""
    svg: Markup | None = None
    problem: str = ""

    @property
    def file_stem(self) -> str:
        words = f"{self.caption} {self.panel.y.label} {'log' * self.panel.y.log}"
        return re.sub(r"[^A-Za-z0-9]+", "-", words)[:80].strip("-").lower() or "figure"

    def draw(self, stem: Path | None = None) -> None:
        """With ``stem``, also save it as SVG and PDF."""
        try:
            rendered = _render(self.panel, ("svg", "pdf") if stem else ("svg",))
        except Exception as error:  # One figure must not cost the page.
            self.problem = f"This figure could not be drawn: {type(error).__name__}: {error}"
            return
        for suffix, content in rendered.items() if stem else ():
            write_whole(check_destination(f"{stem}.{suffix}", FIGURE), content)
        self.svg = _inline(rendered["svg"].decode("utf-8"))


def draw_best(figures: Sequence[Figure], most: int | None, folder: Path | None = None) -> int:
    """Draws no picture twice. Returns how many different ones are left undrawn."""
    different: dict[object, Figure] = {}
    for figure in sorted(figures, key=lambda figure: figure.rank):
        different.setdefault(_picture(figure.panel), figure)
    wanted = [each for each in different.values() if most is not None or each.rank < ON_REQUEST]
    if most is None:
        overviews = min(sum(figure.rank < 0 for figure in wanted), _MOST_OVERVIEWS)
        most = max(_USUAL_MOST, overviews + _FEWEST_BESIDE_OVERVIEWS)
    chosen = set(wanted[: max(most, 0)])
    for number, figure in enumerate((each for each in figures if each in chosen), 1):
        figure.draw(folder and folder / f"{number:02}-{figure.file_stem}")
    return len(different) - len(chosen)


def _picture(panel: Panel) -> object:
    points = (hash(np.asarray(a, float).tobytes()) for s in panel.series for a in (s.x, s.y))
    return panel.x.log, panel.y.log, panel.window, *points


@cache
def _axes() -> "Axes":
    """One set of axes serves every figure: making them and their ticks is half of the work."""
    from matplotlib.figure import Figure as Canvas

    # Fixed margins, since measuring the labels would double the time of a figure.
    return Canvas(figsize=(4.2, 3.1)).add_axes((0.18, 0.15, 0.785, 0.76))


def _render(panel: Panel, formats: Sequence[str]) -> dict[str, bytes]:
    import matplotlib

    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser sets the text, and has the letters that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ax = _axes()
        for artist in filter(None, [*ax.lines, *ax.patches, ax.get_legend()]):
            artist.remove()
        ax.set_title("")
        panel.draw(ax)
        ax.apply_aspect()
        width, height = ax.get_position().size
        ax.xaxis.set_label_coords(0.5, -0.095 / height)
        ax.yaxis.set_label_coords(-0.133 / width, 0.5)
        rendered = {}
        for suffix in formats:
            buffer = io.BytesIO()
            metadata = _NO_METADATA if suffix == "svg" else None
            cast("Canvas", ax.figure).savefig(buffer, format=suffix, metadata=metadata)
            rendered[suffix] = buffer.getvalue()
    return rendered


def _inline(document: str) -> Markup:
    """Matplotlib has escaped every text. Its names of groups would repeat from figure to figure."""
    svg = re.sub(r'<g id="\w+"', "<g", document[document.index("<svg") :])
    svg = re.sub(r'(?<= [xy]=")(-?\d+\.\d\d)\d+(?=")', r"\1", svg)
    return Markup(re.sub(r">\s+<", "><", svg))
