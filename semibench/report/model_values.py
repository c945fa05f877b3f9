"""The parts of a simulated device's current, drawn beside the curve that was measured on it."""

from collections.abc import Sequence

import numpy as np

from semibench.analysis.panel import Axis, Panel, Series
from semibench.report.figures import Figure
from semibench.report.sections import Section
from semibench.storage.kinds import MODEL_VALUES
from semibench.storage.measurement import Measurement, Run

NOTE = (
    "The lines are the model's own values. No instrument can measure them, and no extraction "
    "reads them. The points were measured on the simulated bench."
)
_DECADES_BELOW_THE_CURVE = 3


def model_sections(runs: Sequence[Run]) -> list[Section]:
    figures = [figure for run in runs for figure in model_figures(run)]
    section = Section("Current components", facts=[NOTE], marks=["simulated"], figures=figures)
    return [section] if figures else []


def model_figures(run: Run) -> list[Figure]:
    by_name = {measurement.name: measurement for measurement in run}
    tables = [m for m in run if m.kind == MODEL_VALUES and "v" in m and len(m)]
    figures = []
    for index, table in enumerate(tables):
        name = str(table.attributes.get("of", table.name))
        panel = _panel(table, by_name.get(name))
        figures.append(Figure(panel, f"{name}: the model's components", 0.01 * index - 0.4))
    return figures


def _panel(table: Measurement, measured: Measurement | None) -> Panel:
    parts = {name: values for name, values in table.columns.items() if name != "v"}
    total = np.abs(np.sum(list(parts.values()), axis=0))
    # A part that is twenty decades down would squeeze the others into a corner.
    floor = total[total > 0].min(initial=np.inf) / 10**_DECADES_BELOW_THE_CURVE
    series = [
        Series(
            table["v"], np.where(abs(part) < floor, np.nan, part), name.replace("_", " "), "line"
        )
        for name, part in parts.items()
    ]
    if measured is not None and "v" in measured and "i" in measured:
        # At zero bias there is only noise, which no part accounts for.
        biased = (measured["v"] != 0) & (measured.status == 0)
        series.append(Series(measured["v"][biased], measured["i"][biased], "measured"))
    return Panel(Axis("voltage", "V"), Axis("|current|", "A", True), tuple(series))
