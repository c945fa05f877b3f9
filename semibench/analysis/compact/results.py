"""From a solved model to parameters, warnings and plots."""

from collections.abc import Iterator, Mapping

import numpy as np

from semibench.analysis.compact.points import Trace
from semibench.analysis.compact.solver import Solution
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.panel import Axis, Panel, Series

MISFITS = {"misfit": "", "misfit_decades": ""}
_ROUGH, _USELESS = 0.03, 0.4
_ROUGH_DECADES = 0.15


def check_misfit(draft: Draft, solution: Solution) -> None:
    if not solution.misfit < _USELESS:
        raise Undetermined(
            f"the model misses the on state by {solution.misfit:.0%}: it does not describe this "
            "device, or the curves are not all of one device"
        )
    points = solution.points
    noise = np.sqrt(np.mean((points.noise[points.on] / points.current[points.on]) ** 2))
    if solution.misfit > max(_ROUGH, 2 * noise):
        draft.warn(
            f"the model misses the on state by {solution.misfit:.1%} rms: it describes this device "
            "only roughly, or the device changed between the curves"
        )


def report(draft: Draft, solution: Solution, units: Mapping[str, str]) -> None:
    """Sets those of the unknowns that ``units`` names."""
    points = solution.points
    draft.window = (points.sign * points.vgs.min(), points.sign * points.vgs.max())
    draft.panels += _panels(solution)
    draft.set("misfit", solution.misfit)
    if solution.decades is None:
        draft.leave("no readings lie below the on state", "misfit_decades")
    else:
        draft.set("misfit_decades", solution.decades)
    check_misfit(draft, solution)
    if (solution.decades or 0.0) > _ROUGH_DECADES:
        draft.warn(
            f"below the on state the model misses by {solution.decades:.2g} decades rms",
            *(name for name, unknown in solution.unknowns.items() if unknown.below),
        )
    lacking: dict[str, list[str]] = {}
    for name in (name for name in units if name in solution.unknowns):
        if name in solution.errors:
            sign = points.sign if name == "vt" else 1
            draft.set(name, sign * solution.values[name], solution.errors[name])
        else:
            lacking.setdefault(why_open(solution, name), []).append(name)
    for reason, names in lacking.items():
        draft.leave(reason, *names)


def why_open(solution: Solution, name: str) -> str:
    unknown = solution.unknowns[name]
    if unknown.at_bound(solution.values[name]):
        return "the fit ran into the limit of the model"
    return unknown.unseen or "other values fit these curves as well"


def _panels(solution: Solution) -> Iterator[Panel]:
    points, sign = solution.points, solution.points.sign
    models = points.split(solution.model)
    shown = points.split((np.abs(points.current) > 2 * points.floor) * points.level)
    bulks = np.ptp(points.vbs) > 1e-3

    def label(trace: Trace) -> str:
        name, bias = ("VDS", trace.vds[0]) if trace.sweep else ("VGS", trace.vgs[0])
        bulk = f", VBS {sign * trace.vbs[0] + 0.0:.3g} V" if bulks else ""
        return f"{name} {sign * bias + 0.0:.3g} V{bulk}"

    for transfer, x in ((True, Axis("VGS", "V")), (False, Axis("VDS", "V"))):
        both, on, everywhere = [], [], []
        for trace, model, level in zip(points.traces, models, shown, strict=True):
            if bool(trace.sweep) == transfer:
                swept = sign * trace.swept
                both += [
                    Series(swept, trace.current, label(trace)),
                    Series(swept, model, "", "fit"),
                ]
                error = 100 * (model / np.where(level > 0, trace.current, np.nan) - 1)
                on.append(
                    Series(swept[level >= 0.05], error[level >= 0.05], label(trace), "joined")
                )
                ratio = np.log10(np.maximum(1 + error / 100, 1e-9))
                everywhere.append(Series(swept, ratio, label(trace), "joined"))
        if both:
            for log in (True, False) if transfer else (False,):
                yield Panel(x, Axis("|ID|", "A", log), tuple(both))
            yield Panel(x, Axis("Model − measured, on state", "%"), tuple(on))
            if transfer:
                yield Panel(x, Axis("log10(model / measured)"), tuple(everywhere))
