"""One result per readout: how far the device has moved since it was fresh."""

from dataclasses import replace

import numpy as np

from semibench.analysis.draft import Draft
from semibench.analysis.method import labelled
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Parameter, Result
from semibench.analysis.stress.campaigns import Campaign, Readout
from semibench.analysis.stress.threshold import moves_shift, transfer_method

_OVERSHOOT = 1.05
_PLOTTED = {
    "delta_vt": "Threshold shift",
    "mobility": "Mobility",
    "swing": "Subthreshold swing",
    "current": "Spot current",
}


def drift(campaign: Campaign) -> list[Result]:
    """Every result of a campaign shares the same panels, which show the whole of it."""
    results: list[Result] = []
    uneven = False
    for readout in campaign.readouts:
        biases = readout.curve.attributes
        uneven |= readout.t > 0 and biases.get("stress_vd", 0) != biases.get("stress_vs", 0)
        fresh = results[0].parameters.get("mobility") if results and uneven else None
        results.append(_one_readout(readout, campaign, fresh.value if fresh else None))
    panels = _panels(results)
    units = {name: p.unit for result in results for name, p in result.parameters.items()}
    extras: dict[str, str] = {name: units[name] for name in ("mobility", "swing") if name in units}
    return [replace(_with_blanks(result, extras), panels=panels) for result in results]


def _with_blanks(result: Result, units: dict[str, str]) -> Result:
    """What other readouts give and this one does not is undetermined, rather than absent."""
    reasons = {
        name: f"{name} undetermined: this readout does not show it"
        for name in units
        if name not in result.parameters
    }
    blanks = {name: Parameter(None, None, units[name], (text,)) for name, text in reasons.items()}
    return replace(
        result,
        parameters={**result.parameters, **blanks},
        warnings=(*result.warnings, *reasons.values()),
    )


def _one_readout(readout: Readout, campaign: Campaign, fresh_mobility: float | None) -> Result:
    """``fresh_mobility`` is given once a drain bias has aged the channel unevenly."""
    draft = Draft("stress", "drift", {"delta_vt": "V"})
    if readout.problem:
        draft.leave(readout.problem, "delta_vt")
    else:
        draft.set("delta_vt", readout.dvt, readout.stderr)
    for warning in filter(None, (*campaign.warnings, readout.doubt)):
        draft.warn(warning, "delta_vt")
    if "after_gap" in readout.curve.attributes:
        draft.warn(
            "the campaign was interrupted before this readout, at an unknown bias", "delta_vt"
        )
    if readout.threshold is not None:
        _copy(draft, "vt", readout.threshold["vt"], "delta_vt")
        mobility = _mobility(readout, readout.threshold)
        swing = transfer_method("subthreshold").run(readout.curve, None)["swing"]
        # These two are extras: a readout that cannot give them is not at fault.
        for name, parameter in (("mobility", mobility), ("swing", swing)):
            if parameter is not None and parameter.value is not None:
                _copy(draft, name, parameter)
        if fresh_mobility and mobility and (mobility.value or 0) > _OVERSHOOT * fresh_mobility:
            draft.warn(
                "a channel aged under a drain bias is uneven, so gm overshoots near threshold; "
                "this rise is not one of the mobility",
                "mobility",
            )
    if readout.current is not None and np.isfinite(readout.current):
        draft.set("current", readout.current, unit="A")
    return labelled(replace(draft.finish(), conditions={"t": readout.t}), readout.curve)


def _mobility(readout: Readout, threshold: Result) -> Parameter | None:
    if "mobility" in threshold.parameters:
        return threshold["mobility"]
    for method in map(transfer_method, ("elr", "esr")):
        if method.suits(readout.curve):
            return method.run(readout.curve, None).parameters.get("mobility")
    return None


def _copy(draft: Draft, name: str, parameter: Parameter, *also_about: str) -> None:
    if parameter.value is not None:
        draft.set(name, parameter.value, parameter.stderr, parameter.unit)
    for warning in parameter.warnings:
        draft.warn(warning, name, *(also_about if moves_shift(warning) else ()))


def _panels(results: list[Result]) -> tuple[Panel, ...]:
    panels = []
    for name, label in _PLOTTED.items():
        known = [
            each for each in results if name in each.parameters and each[name].value is not None
        ]
        if known:
            t = np.array([result.conditions["t"] for result in known])
            values = np.array([result[name].value for result in known])
            spans_decades = len(t) > 3 and t.max() > 30 * np.median(t)
            shown = t > 0 if spans_decades else np.ones(len(t), bool)
            time = Axis("Time", "s", log=bool(spans_decades))
            series = (Series(t[shown], values[shown], "readouts"),)
            panels.append(Panel(time, Axis(label, known[0][name].unit), series))
    return tuple(panels)
