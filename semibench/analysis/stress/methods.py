"""Offers the stress methods to ``extract``.

They work on all the files given, since the fresh curve and the other runs may be in other files.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Literal

from semibench.analysis.draft import Undetermined
from semibench.analysis.method import GroupMethod, Window, labelled
from semibench.analysis.result import Result
from semibench.analysis.stress.campaigns import Campaign, find_campaigns, holds_drift
from semibench.analysis.stress.drift import drift
from semibench.analysis.stress.joint import acceleration, overdrives_differ, temperatures_differ
from semibench.analysis.stress.laws import LAW_UNITS, fit_law
from semibench.analysis.stress.loose import loose_series
from semibench.analysis.stress.phases import Phase, first_stress, split_phases
from semibench.analysis.stress.recovery import relaxation
from semibench.storage.measurement import Measurement

_KINDS = ("stress", "transfer")


@lru_cache(maxsize=1)
def _campaigns_once(curves: tuple[Measurement, ...]) -> list[Campaign]:
    """Five methods ask in turn, and finding VT on every readout is the slow part."""
    return [campaign for campaign in find_campaigns(curves) if campaign.readouts]


def _campaigns(curves: Sequence[Measurement]) -> list[Campaign]:
    campaigns = _campaigns_once(tuple(curves))
    if not campaigns:
        raise Undetermined(
            "there are no readouts, and no table of 'dvt' or 'id' against 't'. Transfer curves "
            "count as readouts if each states its own time, as in '# t = 100 s'"
        )
    return campaigns


def _run_drift(curves: Sequence[Measurement], window: Window) -> list[Result]:
    return [result for campaign in _campaigns(curves) for result in drift(campaign)]


def _run_law(law: str, curves: Sequence[Measurement], window: Window) -> list[Result]:
    phases = [first_stress(campaign, window) for campaign in _campaigns(curves)]
    phases = [phase for phase in phases if not phase.relaxing] or phases
    results = []
    for phase in phases:
        limit = phase.curve.number("failure_shift")
        result = fit_law(
            law,
            phase.t,
            phase.dvt,
            phase.overdrive,
            limit,
            None,
            window,
            phase.fresh_error,
            phase.doubt,
        )
        results.append(labelled(result, phase.curve))
    if law != "logarithmic":
        results += _across_runs(
            "power-law" if law == "power-law" else "stretched-exponential", phases, window
        )
    return results


def _across_runs(
    law: Literal["power-law", "stretched-exponential"], phases: Sequence[Phase], window: Window
) -> list[Result]:
    """One more result, if the runs differ in a condition that the law depends on."""
    # Further sweeps of the same readouts are not further runs.
    runs = {
        (p.curve.source, p.curve.name, *p.curve.conditions.items()): p for p in reversed(phases)
    }
    phases = list(reversed(runs.values()))
    temperatures = [t for phase in phases if (t := phase.curve.number("temperature")) is not None]
    overdrives = [phase.overdrive for phase in phases if phase.overdrive is not None]
    heated = len(temperatures) == len(phases) and temperatures_differ(temperatures)
    driven = len(overdrives) == len(phases) and overdrives_differ(overdrives)
    if not heated and not (driven and law == "power-law"):
        return []
    first = phases[0].curve
    result = acceleration(
        [(phase.t, phase.dvt) for phase in phases],
        law=law,
        temperatures=temperatures if len(temperatures) == len(phases) else None,
        overdrives=overdrives if len(overdrives) == len(phases) else None,
        failure_shift=first.number("failure_shift"),
        use_temperature=first.number("use_temperature"),
        use_overdrive=first.number("use_overdrive"),
        window=window,
    )
    warnings = [*result.warnings, *(text for phase in phases for text in phase.curve.warnings)]
    warnings += [phase.doubt for phase in phases if phase.doubt][:1]
    for name, known in (("temperature", temperatures), ("overdrive", overdrives)):
        # Runs in one file that state no temperature were all taken in the same room.
        shared = name == "temperature" and not known and len({p.curve.source for p in phases}) == 1
        if len(known) < len(phases) and not shared:
            warnings.append(f"the {name} is not known for every run, and is taken to be the same")
    return [
        replace(
            result,
            source=", ".join(dict.fromkeys(phase.curve.source for phase in phases)),
            measurement=f"{len(phases)} runs",
            warnings=tuple(dict.fromkeys(warnings)),
        )
    ]


def _phases(curves: Sequence[Measurement]) -> list[Phase]:
    timed = any(map(holds_drift, curves)) or loose_series(curves)
    campaigns = _campaigns_once(tuple(curves)) if timed else []
    return [phase for campaign in campaigns for phase in split_phases(campaign)]


def _run_relaxation(curves: Sequence[Measurement], window: Window) -> list[Result]:
    phases = [phase for campaign in _campaigns(curves) for phase in split_phases(campaign)]
    return [
        labelled(relaxation(phase.t, phase.dvt, window=window), phase.curve)
        for phase in [phase for phase in phases if phase.relaxing] or phases[-1:]
    ]


def _drift_suits(curves: Sequence[Measurement]) -> bool:
    return any(holds_drift(c) and "dvt" not in c for c in curves) or bool(loose_series(curves))


def _laws_suit(curves: Sequence[Measurement]) -> bool:
    return any(not phase.relaxing for phase in _phases(curves))


def _relaxation_suits(curves: Sequence[Measurement]) -> bool:
    return any(phase.relaxing for phase in _phases(curves))


METHODS = (
    GroupMethod("drift", _KINDS, "series", _run_drift, _drift_suits),
    *(GroupMethod(law, _KINDS, "series", partial(_run_law, law), _laws_suit) for law in LAW_UNITS),
    GroupMethod("relaxation", _KINDS, "series", _run_relaxation, _relaxation_suits),
)
