"""Offers the global fits to ``extract``. They run only when asked for by name."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from semibench.analysis.compact import mosfet_fit, rpi_fit
from semibench.analysis.compact.selection import as_curve, stated_polarity, states
from semibench.analysis.method import GroupMethod, Window
from semibench.analysis.result import Parameter, Result
from semibench.analysis.transfer.adapters import channel_size
from semibench.analysis.transistor.grouping import of_series
from semibench.physics.constants import ROOM_TEMPERATURE, insulator_capacitance
from semibench.storage.measurement import Measurement

_Curves = Sequence[Measurement]


def _each_state(
    fit: Callable[[_Curves, Window, str | None], Result], curves: _Curves, window: Window
) -> list[Result]:
    results = []
    for group in states(curves):
        result = of_series(fit(group, window, stated_polarity(group)), group, "")
        kept = {k: v for k, v in result.conditions.items() if k in ("temperature", "dose")}
        names = " + ".join(dict.fromkeys(curve.name for curve in group))
        results.append(replace(result, measurement=names, direction="", conditions=kept))
    return results


def _rpi(curves: _Curves, window: Window, polarity: str | None) -> Result:
    return rpi_fit([as_curve(curve) for curve in curves], window=window, polarity=polarity)


def _mosfet(curves: _Curves, window: Window, polarity: str | None) -> Result:
    first = curves[0]
    result = mosfet_fit(
        [as_curve(curve) for curve in curves],
        window=window,
        polarity=polarity,
        temperature=first.number("temperature") or ROOM_TEMPERATURE,
    )
    width, length = channel_size(first).values()
    thickness, k = first.number("insulator_thickness"), result["k"]
    if not (width and length and thickness and k.value):
        return result
    permittivity = first.number("insulator_permittivity")
    notes = () if permittivity else ("mobility assumes an SiO2 insulator",)
    gain = insulator_capacitance(thickness, *filter(None, [permittivity])) * width / length
    mobility = Parameter(k.value / gain, (k.stderr or 0.0) / gain, "m^2/Vs", notes)
    parameters = {"vt": result["vt"], "mobility": mobility, **result.parameters}
    return replace(result, parameters=parameters, warnings=(*result.warnings, *notes))


METHODS = tuple(
    GroupMethod(name, ("transfer", "output"), "series", partial(_each_state, fit), lambda c: False)
    for name, fit in (("rpi-fit", _rpi), ("mosfet-fit", _mosfet))
)
