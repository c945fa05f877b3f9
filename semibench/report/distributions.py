"""How each parameter is spread over devices that were measured alike, and which stand apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from semibench.analysis.display import describe_conditions, format_value
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.physics.constants import Array
from semibench.report.grouping import distinguish, grouped, settings_of, varying_keys
from semibench.report.names import headline_parameters, in_words, leading_method
from semibench.report.ranking import usual_winners
from semibench.report.tables import Cell, Row, Table, cell_of, place_of

FEWEST_DEVICES = 8
OUTLIER_SPREADS = 5.0
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826
_MOST_OUTLIERS = 200


@dataclass(frozen=True, eq=False)
class Distribution:
    name: str
    setting: str
    """What these devices share, and others in the batch do not."""
    results: list[Result]
    values: Array
    """NaN where undetermined; the base-10 logarithm if ``log``."""
    log: bool
    median: float
    spread: float
    """The standard deviation that the median absolute deviation implies."""
    distances: Array
    """From the median, in spreads or in standard errors, whichever is larger."""

    def show(self, value: float) -> str:
        unit = self.results[0][self.name].unit
        return format_value(10**value if self.log else float(value), unit, self.name)

    @property
    def spread_text(self) -> str:
        return f"× {10**self.spread:.3g}" if self.log else self.show(float(f"{self.spread:.2g}"))

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.results[0].method, self.setting)))


def distributions_of(results: Sequence[Result]) -> list[Distribution]:
    results = [result for result in usual_winners(results) if "t" not in result.conditions]
    settings = settings_of(results)
    found = []
    for kind in grouped(results, lambda result: result.kind).values():
        keys = varying_keys([settings[result] for result in kind])
        alike = grouped(kind, lambda r: (r.sweep, frozenset(settings[r].items())))
        for group in sorted(alike.values(), key=len, reverse=True):
            if len({(result.source, result.device) for result in group}) < FEWEST_DEVICES:
                continue
            shared = {key: value for key, value in settings[group[0]].items() if key in keys}
            setting = ", ".join(filter(None, (describe_conditions(shared), group[0].sweep)))
            for name in headline_parameters(group, 6):
                method = leading_method(group, name)
                members = [r for r in group if r.method == method and name in r.parameters]
                if sum(result[name].value is not None for result in members) >= FEWEST_DEVICES / 2:
                    found.append(_distribution(name, setting, members))
    return found


def _distribution(name: str, setting: str, results: list[Result]) -> Distribution:
    values = np.array([result[name].value for result in results], float)
    errors = np.array([result[name].stderr or 0.0 for result in results])
    low, high = np.nanpercentile(values, [10, 90])
    # Currents and ratios scatter by factors, and would otherwise all be outliers on one side.
    is_factor = name == "on_off" or (high > 10 * low and results[0][name].unit != "V")
    log = bool(np.nanmin(values) > 0 and is_factor)
    if log:
        values, errors = np.log10(values), errors / values / np.log(10)
    median = float(np.nanmedian(values))
    spread = _SIGMA_PER_MEDIAN_DEVIATION * float(np.nanmedian(np.abs(values - median)))
    scale = max(spread, float(np.median(errors[~np.isnan(values)])), 1e-4 * abs(median), 1e-300)
    with np.errstate(over="ignore"):
        distances = (values - median) / np.clip(np.nan_to_num(errors), scale, 2 * scale)
    return Distribution(name, setting, results, values, log, median, spread, distances)


def histogram(distribution: Distribution) -> Panel:
    """Far outliers are counted in the title, since they would squeeze the rest into one bin."""
    distances = np.abs(distribution.distances)
    near = distribution.values[distances <= 3 * OUTLIER_SPREADS]
    bins = int(np.clip(2 * np.sqrt(len(near)), 6, 50))
    margin = max(1e-3 * float(np.ptp(near)), 1e-5 * abs(distribution.median)) or 1.0
    counts, edges = np.histogram(near, bins, (near.min() - margin, near.max() + margin))
    marked = distribution.values[(distances > OUTLIER_SPREADS) & (distances <= 3 * OUTLIER_SPREADS)]
    if distribution.log:
        edges, marked = 10**edges, 10**marked
    outline = np.concatenate([[0], np.repeat(counts, 2), [0]])
    series = [Series(np.repeat(edges, 2), outline, style="area")]
    if len(marked):
        series.append(Series(marked, np.zeros(len(marked)), "outliers", "mark"))
    far = int(np.sum(distances > 3 * OUTLIER_SPREADS))
    unit = distribution.results[0][distribution.name].unit
    return Panel(
        Axis(in_words(distribution.name), unit, distribution.log),
        Axis("devices"),
        tuple(series),
        title=distribution.label + (f" ({far} off the scale)" if far else ""),
    )


def statistics_table(distributions: Sequence[Distribution]) -> Table:
    rows = []
    for each in distributions:
        texts = (
            each.show(each.median),
            each.spread_text,
            each.show(np.nanmin(each.values)),
            each.show(np.nanmax(each.values)),
            len(each.results),
            np.isnan(each.values).sum(),
            sum(bool(r[each.name].warnings or r.general_warnings) for r in each.results),
            np.sum(np.abs(each.distances) > OUTLIER_SPREADS),
        )
        head = Cell(in_words(each.name), label=each.label)
        rows.append(Row(head, [Cell(str(text)) for text in texts]))
    heads = (
        "median",
        "spread",
        "lowest",
        "highest",
        "curves",
        "undetermined",
        "warned",
        "outliers",
    )
    return Table("", rows, [Cell(head) for head in heads])


def outlier_table(distributions: Sequence[Distribution]) -> Table:
    """The farthest first. A device with no value where most have one is an outlier too."""
    odd: list[tuple[float, Distribution, Result]] = []
    for each in distributions:
        missing = np.isnan(each.distances)
        distances = np.where(missing, np.inf if missing.mean() < 0.25 else 0, each.distances)
        beyond = np.flatnonzero(np.abs(distances) > OUTLIER_SPREADS)
        odd += [(float(distances[index]), each, each.results[index]) for index in beyond]
    odd.sort(key=lambda entry: -abs(entry[0]))
    devices = list(grouped(odd, lambda entry: place_of(entry[2])).values())
    shown = devices[:_MOST_OUTLIERS]
    labels = distinguish([entries[0][2] for entries in shown], name_always=True)
    rows = []
    for entries, label in zip(shown, labels, strict=True):
        cells = [
            replace(
                cell_of(result, each.name), label=f"{each.name}, median {each.show(each.median)}"
            )
            for _, each, result in entries
        ]
        rows.append(Row(Cell(label, link=place_of(entries[0][2])), cells))
    remark = f"The first {len(shown)} of {len(devices):,}." if len(shown) < len(devices) else ""
    return Table("", rows, remark=remark)
