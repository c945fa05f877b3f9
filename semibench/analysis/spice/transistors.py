"""The card of a TFT or a MOSFET: one behavioural source that holds the fitted equations."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from semibench.analysis.compact.mosfet import solve_mosfet
from semibench.analysis.compact.points import Points, gather
from semibench.analysis.compact.results import check_misfit, why_open
from semibench.analysis.compact.selection import as_curve, stated_polarity
from semibench.analysis.compact.solver import Solution
from semibench.analysis.compact.tft import solve_tft
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.spice.card import ERROR, Card, Value
from semibench.physics.constants import (
    ROOM_TEMPERATURE,
    SILICA_PERMITTIVITY,
    insulator_capacitance,
    thermal_voltage,
)
from semibench.storage.measurement import Measurement

_TFT = (
    ".func rounded(x) {(x + sqrt(x*x + 4*smoothing*smoothing))/2}",
    ".func above(ug) {pow(rounded(ug - vt), 1 + gamma)}",
    # Far above threshold the steep law has no effect left, and would overflow unless capped.
    ".func below(ug) {pow(smoothing, 1 + gamma)*exp(min(60,",
    "+ subthreshold_power*ln(rounded(ug - vt + subthreshold_span)/subthreshold_span)))}",
    ".func conductance(ug) {k*above(ug)*below(ug)/(above(ug) + below(ug))}",
    ".func saturation(ug) {sqrt(pow(alpha_sat*rounded(ug - vt), 2) + 0.01)}",
    ".func effective(ug, ud) {ud/pow(1 + pow(ud/saturation(ug), knee), 1/knee)}",
    ".func channel(ug, ud) {conductance(ug)/(1 + r_access*conductance(ug))",
    "+ *effective(ug, ud)*(1 + modulation*ud)}",
)
# Below, w is the drain voltage times bulk_charge, and q is the charge at the source over Cox.
_MOSFET = (
    ".param scale={swing/2.302585093}",
    ".param root={critical_voltage*0.8164965809}",
    ".func softplus(x) {max(x, 0) + ln(1 + exp(-abs(x)))}",
    ".func charge(ug, ud) {scale*softplus((ug - vt + dibl*ud)/scale) + 1e-20}",
    ".func most(q) {2*root*sinh(asinh(1.5*q/root)/3)}",
    ".func saturation(q) {most(q)*(1 + thermal/q)}",
    ".func blend(q, r) {(thermal*(1 - exp(-r)) + q*r/pow(1 + pow(r, 6), 1/6))/(q + thermal)}",
    ".func share(q, w) {blend(q, w/saturation(q))}",
    ".func drift(mean, fall) {k*fall*(mean + thermal)/(series_share*theta*mean",
    "+ + sqrt(pow(1 + (1 - series_share)*theta*mean, 2) + pow(fall/critical_voltage, 2)))}",
    ".func sheet(q, w) {drift(q - most(q)*share(q, w)/2, most(q)*share(q, w))",
    "+ *(1 + modulation*(w - saturation(q)*share(q, w))/bulk_charge)}",
    ".func channel(ug, ud) {sheet(charge(ug, ud), bulk_charge*ud)",
    "+ /(bulk_charge*(1 + theta2*pow(max(ug - vt, 0), 2)))}",
)
_SOURCE = (
    "* The lower electrode acts as the source.",
    "Bchannel d s I = leakage*v(d,s) + polarity*(polarity*v(d,s) >= 0",
    "+ ? channel(polarity*v(g,s), polarity*v(d,s)) : -channel(polarity*v(g,d), polarity*v(s,d)))",
)
_TITLES = {"tft": "the RPI thin-film model", "mosfet": "the MOSFET conduction model"}


def transistor_card(curves: Sequence[Measurement]) -> Card:
    """The curves share one bulk bias, which the card takes as its own."""
    draft, first = Draft("", "", {}), curves[0]
    fitted = [as_curve(curve)._replace(vb=0.0) for curve in curves]
    points = gather(draft, fitted, None, stated_polarity(curves))
    temperature = first.number("temperature") or ROOM_TEMPERATURE
    kind, solution, choice = _best(points, curves, temperature)
    check_misfit(draft, solution)
    values = {"polarity": Value(points.sign, "", "1 for n-channel; -1 mirrors the device")}
    for name, unknown in solution.unknowns.items():
        if name != "body_factor":
            values[name] = Value(solution.values[name], unknown.unit, _origin(solution, name))
    if kind == "mosfet":
        values["thermal"] = Value(thermal_voltage(temperature), "V", f"kT/q at {temperature:g} K")
    body = [*(_TFT if kind == "tft" else _MOSFET), *_SOURCE]
    if capacitance := _gate_capacitance(first):
        values["c_gate"] = capacitance
        body += ["Cgs g s {c_gate/2}", "Cgd g d {c_gate/2}"]
    defaults = [name for name in solution.defaults if name in values]
    channel = "n" if points.sign > 0 else "p"
    notes = [
        f"{channel}-channel transistor, by {_TITLES[kind]}. {choice}".rstrip(),
        _coverage(points),
        _error(solution),
        f"Defaults, which the curves do not determine: {', '.join(defaults) or 'none'}.",
        "A static model, at the temperature of the measurement."
        + (
            ""
            if capacitance
            else " It has no capacitance, since that needs width, length and insulator_thickness."
        ),
    ]
    return Card("fet", "d g s", values, body, notes, draft.warnings)


def _best(
    points: Points, curves: Sequence[Measurement], temperature: float
) -> tuple[str, Solution, str]:
    """The model of the device's kind, or else the one that fits better, with a word on that."""
    solvers: dict[str, Callable[[Points], Solution]] = {
        "tft": solve_tft,
        "mosfet": partial(solve_mosfet, temperature=temperature),
    }
    stated = (str(curve.device.get("kind", "")).lower() for curve in curves)
    if kind := next((each for each in stated if each in solvers), ""):
        return kind, solvers[kind](points), ""
    solved = {"tft": solve_tft(points)}
    with suppress(Undetermined):
        solved["mosfet"] = solvers["mosfet"](points)
    kind = min(solved, key=lambda kind: solved[kind].cost)
    return kind, solved[kind], "It fits best; --set kind=tft or kind=mosfet chooses the model."


def _origin(solution: Solution, name: str) -> str:
    if name in solution.errors:
        return f"fitted, +/- {solution.errors[name]:.2g}"
    if name in solution.defaults:
        return f"default, since {why_open(solution, name)}"
    return f"fitted but undetermined, since {why_open(solution, name)}"


def _coverage(points: Points) -> str:
    transfers = sum(trace.sweep is not None for trace in points.traces)
    ranges = (
        f"{name} {min(ends):.3g} to {max(ends):.3g} V"
        for name, volts in (("VGS", points.vgs), ("VDS", points.vds))
        for ends in [(points.sign * volts.min() + 0.0, points.sign * volts.max() + 0.0)]
    )
    outputs = len(points.traces) - transfers
    return f"Fitted to {transfers} transfer and {outputs} output curves: {', '.join(ranges)}."


def _error(solution: Solution) -> str:
    below = "" if solution.decades is None else f", {solution.decades:.2g} decades rms below it"
    return f"{ERROR}{100 * solution.misfit:.2g} % rms in the on state{below}."


def _gate_capacitance(curve: Measurement) -> Value | None:
    width, length, thickness = map(curve.number, ("width", "length", "insulator_thickness"))
    if not (width and length and thickness):
        return None
    permittivity = curve.number("insulator_permittivity")
    per_area = insulator_capacitance(thickness, permittivity or SILICA_PERMITTIVITY)
    origin = "W*L*Ci from the geometry, not measured" + ("" if permittivity else "; SiO2 assumed")
    return Value(width * length * per_area, "F", origin)
