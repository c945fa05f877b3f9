"""Cutting a campaign into the stretches of steady bias that a law can describe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from semibench.analysis.method import Window
from semibench.analysis.stress.campaigns import Campaign, Readout, is_readout
from semibench.analysis.stress.laws import decays
from semibench.analysis.stress.threshold import moves_shift
from semibench.physics.ageing import channel_charge_ratio
from semibench.physics.constants import Array
from semibench.storage.measurement import Measurement
from semibench.units import format_duration, format_quantity

_BIASES = ("stress_vg", "stress_vd", "stress_vs", "stress_vb", "duty")
_EVEN = 0.98
"""Above this ratio of channel charge, the place that a readout probes moves tau by under 10 %."""
_UNEVEN = (
    "the drain bias aged the channel unevenly, so these are effective values, which depend on how "
    "VT is read; near threshold it follows the source end, whose overdrive was {}. For the "
    "material's own values, stress without a drain bias"
)


@dataclass(frozen=True, eq=False)
class Phase:
    curve: Measurement
    """Carries the name, conditions and warnings with which results are labelled."""
    t: Array
    """From the start of the phase."""
    dvt: Array
    relaxing: bool
    overdrive: float | None = None
    fresh_error: float = 0.0
    """That of the fresh threshold, which all the shifts share."""
    doubt: str = ""


def first_stress(campaign: Campaign, window: Window) -> Phase:
    """The laws start from a fresh device, so they stop where the bias first changes.

    A window overrides that, to fit the envelope of many cycles.
    """
    phases = split_phases(campaign)
    fresh = campaign.readouts[0].threshold
    first = replace(phases[0], fresh_error=(fresh["vt"].stderr or 0.0) if fresh else 0.0)
    if len(phases) == 1:
        return first
    end = first.t.max()
    if window is not None and max(window) > 1.01 * end:
        warning = f"the window runs past a change of bias after {format_duration(end)}"
        t, dvt = _columns(campaign.readouts)
        return replace(first, t=t, dvt=dvt, curve=_warned(first.curve, warning))
    return first


def split_phases(campaign: Campaign) -> list[Phase]:
    if not is_readout(campaign.readouts[0].curve):
        return _split_table(campaign)
    phases, last = [], None
    stressed = [readout for readout in campaign.readouts if readout.t > 0] or campaign.readouts
    for _, group in groupby(stressed, _steady_bias):
        readouts = list(group)
        attributes = readouts[0].curve.attributes
        start = float(attributes.get("phase_start", 0.0))
        if last is not None and abs(last.t - start) <= 1e-3 * start + 0.2:
            readouts.insert(0, replace(last, t=start))
        t, dvt = _columns(readouts)
        curve, relaxing = (
            _label(campaign, readouts[-1].curve, readouts),
            attributes.get("phase_kind") == "relax",
        )
        if start > 0:
            curve = replace(curve, conditions={**curve.conditions, "t": start})
        phase = Phase(curve, t - start, dvt, relaxing)
        phases.append(_with_overdrive(phase, campaign.fresh_vt))
        last = readouts[-1]
    return phases


def _steady_bias(readout: Readout) -> tuple[object, ...]:
    return tuple(readout.curve.attributes.get(key) for key in ("phase_start", *_BIASES))


def _columns(readouts: Sequence[Readout]) -> tuple[Array, Array]:
    return np.array([each.t for each in readouts]), np.array([each.dvt for each in readouts])


def _warned(curve: Measurement, *warnings: str) -> Measurement:
    return replace(curve, warnings=tuple(dict.fromkeys((*curve.warnings, *warnings))))


def _label(campaign: Campaign, curve: Measurement, readouts: Sequence[Readout]) -> Measurement:
    """The campaign's name, with the biases of the stress in place of those of a readout."""
    attributes, conditions = curve.attributes, dict(curve.conditions)
    if is_readout(curve) or curve.kind == "transfer":
        conditions = {k: v for k, v in conditions.items() if k not in {"t", "vg", "vd", "vs", "vb"}}
        for key in _BIASES:
            if key in attributes:
                conditions[key.removeprefix("stress_")] = float(attributes[key])
    if "temperature" in curve and "temperature" not in conditions:
        conditions["temperature"] = float(np.median(curve["temperature"]))
    doubts = [each.problem or each.doubt for each in readouts if each.problem or each.doubt]
    thresholds = [each.threshold["vt"] for each in readouts if each.threshold]
    doubtful = [vt for vt in thresholds if any(map(moves_shift, vt.warnings))]
    if doubtful:
        doubts.append(f"the VT of {len(doubtful)} readouts carries a warning: see 'drift'")
    if any("after_gap" in each.curve.attributes for each in readouts):
        doubts.append("the campaign was interrupted, and the bias during the gap is unknown")
    name = str(attributes.get("campaign", curve.name))
    return _warned(replace(curve, name=name, conditions=conditions), *campaign.warnings, *doubts)


def _with_overdrive(phase: Phase, fresh_vt: float | None) -> Phase:
    """The overdrive that was stated, or else the one that the stored biases give."""
    curve = phase.curve
    overdrive = curve.number("overdrive")
    if fresh_vt is not None and "vg" in curve.conditions:
        sign = -1.0 if curve.device.get("polarity") == "p" else 1.0
        vg, vd, vs = (sign * curve.conditions.get(name, 0.0) for name in ("vg", "vd", "vs"))
        at_source = vg - min(vd, vs) - sign * fresh_vt
        ratio = channel_charge_ratio(at_source, abs(vd - vs)) if at_source > 0 else 1.0
        if overdrive is None:
            overdrive = sign * at_source * ratio
        if ratio < _EVEN:
            phase = replace(phase, doubt=_UNEVEN.format(format_quantity(sign * at_source, "V", 3)))
    if overdrive is None or phase.relaxing:
        return phase
    curve = replace(curve, conditions={**curve.conditions, "overdrive": overdrive})
    return replace(phase, curve=curve, overdrive=overdrive)


def _split_table(campaign: Campaign) -> list[Phase]:
    """A table does not say when the stress ended, but a clear peak does."""
    readouts = sorted(campaign.readouts, key=lambda readout: readout.t)
    curve = _label(campaign, readouts[0].curve, readouts)
    t, dvt = _columns(readouts)
    known = np.isfinite(dvt)
    size, peak = np.abs(dvt[known]), 0
    if len(size) >= 8:
        peak = int(size.argmax())
        fall = max(0.1 * size[peak], 8 * np.median(np.abs(np.diff(size, 2))))
        if not 3 <= peak < len(size) - 3 or max(size[0], size[-2:].max()) > size[peak] - fall:
            peak = 0
    if not peak:
        return [_with_overdrive(Phase(curve, t, dvt, len(size) > 1 and decays(dvt[known])), None)]
    end = t[known][peak]
    curve = _warned(
        curve, f"the stress is taken to end at {format_duration(end)}, where the shift peaks"
    )
    recovery = replace(curve, conditions={**curve.conditions, "t": end})
    return [
        _with_overdrive(Phase(curve, t[t <= end], dvt[t <= end], False), None),
        Phase(recovery, t[t >= end] - end, dvt[t >= end], True),
    ]
