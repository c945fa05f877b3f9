"""The card of a diode or a solar cell."""

import math
from dataclasses import replace

import numpy as np

from semibench.analysis.diode import rank
from semibench.analysis.diode.curve import Curve, prepare
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.result import Result
from semibench.analysis.spice.card import ERROR, Card, Value
from semibench.analysis.transfer.noise import estimate_noise
from semibench.physics.constants import ROOM_TEMPERATURE, thermal_voltage
from semibench.physics.diode import Diode
from semibench.storage.measurement import Measurement

_ROUGH, _USELESS = 0.05, 0.4
_HEADROOM = 1e3
"""At this many times the highest measured current, an exponential goes on as a straight line."""
_ABSENT = {"i0d": "diffusion current", "rs": "series resistance", "rsh": "shunt"}


def junction_card(measured: Measurement) -> Card:
    """Of the models that `rank` fits, the best whose determined values reproduce the curve."""
    if "v" not in measured or "i" not in measured:
        raise Undetermined("it needs the columns v and i (name them with --set column.v=HEADER)")
    sweep = (measured["v"], measured["i"])
    temperature, cells = measured.number("temperature"), measured.number("cells") or 1.0
    results = rank(*sweep, temperature=temperature, cells=cells, status=measured.status)
    curve = prepare(Draft("", "", {}), *sweep, measured.status)
    blank = Diode(i0r=0.0, temperature=temperature or ROOM_TEMPERATURE, cells=cells)
    models = [(result, diode) for result in results if (diode := _rebuilt(result, blank))]
    if not models:
        causes = [text for text in results[0].warnings if "undetermined: " in text]
        raise Undetermined(causes[-1].partition("undetermined: ")[2] if causes else "no model fits")
    misfits = [_misfit(diode, curve) for _, diode in models]
    best = next(index for index, each in enumerate(misfits) if each <= 1.2 * min(misfits))
    (result, diode), misfit = models[best], misfits[best]
    if misfit > _USELESS:
        raise Undetermined(f"the best model of a diode misses the curve by {misfit:.0%}")
    warnings = [text for text in result.warnings if "undetermined" not in text]
    warnings = [text for text in warnings if not text.startswith("the data supports")]
    if misfit > _ROUGH and not any("does not fit" in text for text in warnings):
        warnings.append(f"the model misses the curve by {misfit:.1%} rms")
    measure = "of the short-circuit current" if curve.lit else "of each reading above the noise"
    device = "Solar cell" if curve.lit else "Diode"
    notes = [
        f"{device}, model {result.method}. Forward is from a to k.",
        f"Fitted to {len(curve.v)} points from {curve.v[0] + 0.0:.3g} to {curve.v[-1]:.3g} V.",
        f"{ERROR}{100 * misfit:.2g} % rms {measure}.",
        "A static model without breakdown, at the temperature of the measurement.",
    ]
    values = _values(result, diode, curve)
    return Card("cell" if curve.lit else "diode", "a k", values, _body(values), notes, warnings)


def _rebuilt(result: Result, blank: Diode) -> Diode | None:
    """What is undetermined does not show in the curve, and is left out."""
    known = {name: p.value for name, p in result.parameters.items() if p.value is not None}
    n = 2.0 if result.method == "cdem" else known.get("n")
    diode = replace(
        blank,
        i0r=known.get("i0", known.get("i0r", 0.0)) if n else 0.0,
        n=n or 1.0,
        i0d=known.get("i0d", 0.0),
        rs=known.get("rs", 0.0),
        rsh=known.get("rsh", math.inf),
        iph=known.get("iph", 0.0),
    )
    return diode if diode.terms else None


def _misfit(diode: Diode, curve: Curve) -> float:
    model = diode.current(curve.v)
    if curve.lit:
        scale = np.full(len(model), abs(np.interp(0.0, curve.v, curve.i)))
    else:
        voltages, rows = np.unique(curve.v, return_index=True)
        scale = np.hypot(curve.i, 100 * estimate_noise(voltages, curve.i[rows]).min())
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean(((model - curve.i) / scale) ** 2)))


def _values(result: Result, diode: Diode, curve: Curve) -> dict[str, Value]:
    def fitted(name: str, number: float) -> Value:
        found = result.parameters.get(name) or result.parameters.get(name.removesuffix("r"))
        if found is None:
            return Value(number, "", "fixed by the model")
        return Value(number, found.unit, f"fitted, +/- {found.stderr or 0.0:.2g}")

    present = {
        "i0r": diode.i0r,
        "n": diode.n if diode.i0r else 0.0,
        "i0d": diode.i0d,
        "rs": diode.rs,
        "rsh": diode.rsh if math.isfinite(diode.rsh) else 0.0,
        # In the dark, a current at zero bias is the meter's and not the diode's.
        "iph": diode.iph if curve.lit else 0.0,
    }
    values = {name: fitted(name, number) for name, number in present.items() if number}
    thermal = diode.cells * thermal_voltage(diode.temperature)
    origin = f"kT/q at {diode.temperature:g} K, times {diode.cells:g} in series"
    values["thermal"] = Value(thermal, "V", origin)
    highest = _HEADROOM * float(np.abs(curve.i).max())
    values["highest"] = Value(
        highest, "A", "beyond it the current is linear, which aids the solver"
    )
    if curve.lit:
        values["light"] = Value(1.0, "", "the light, as a share of that of the measurement")
    return values


def _body(values: dict[str, Value]) -> list[str]:
    inner = "j" if "rs" in values else "a"
    lines = [
        ".func growth(x, top) {x < top ? exp(x) : exp(top)*(1 + x - top)}",
        ".func term(u, i0, scale) {i0*(growth(u/scale, ln(highest/i0)) - 1)}",
    ]
    elements = {
        "rs": "Rseries a j {rs}",
        "i0r": f"Brecombination {inner} k I = term(v({inner},k), i0r, n*thermal)",
        "i0d": f"Bdiffusion {inner} k I = term(v({inner},k), i0d, thermal)",
        "rsh": f"Rshunt {inner} k {{rsh}}",
        "iph": f"Ilight k {inner} {{light*iph}}",
    }
    lines += [line for name, line in elements.items() if name in values]
    if absent := [words for name, words in _ABSENT.items() if name not in values]:
        lines.append(f"* Left out by default, since the curve shows none: {', '.join(absent)}.")
    return lines
