"""The classical ways to read a dark forward curve, as compared by F. Boulgamh (thesis,
Constantine, 2018).

Voltage is in V, current in A, the area in m² and the Richardson constant in A/m²K². The barrier,
in eV, needs the area; without ``richardson`` it takes that of silicon of the given ``polarity``.
"""

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.diode import lines
from semibench.analysis.diode.contact import Contact
from semibench.analysis.diode.curve import known_temperature, prepare, require_positive
from semibench.analysis.diode.plots import curve_panels
from semibench.analysis.diode.reading import Estimator, Forward, choose, read, reverse_shunt
from semibench.analysis.diode.values import warn_of_ideality
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.result import Result
from semibench.physics.constants import thermal_voltage

_UNITS = {
    "n": "", "i0": "A", "rs": "ohm", "rsh": "ohm", "barrier": "eV", "n_drift": "1/V",
    "rs_drift": "ohm/V",
}  # fmt: skip
_METHODS: dict[str, tuple[Estimator, tuple[str, ...]]] = {
    "standard": (lines.standard_line, ("n", "i0", "barrier")),
    "werner": (lines.werner_line, ("n", "rs")),
    "norde": (lines.norde_minimum, ("rs", "i0", "barrier")),
    "cheung": (lines.cheung_line, ("n", "rs", "i0", "barrier")),
    "kaminski": (lines.kaminski_line, ("n", "rs", "i0", "rsh", "n_drift", "rs_drift")),
}


def standard(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    area: float | None = None,
    richardson: float | None = None,
    polarity: str = "n",
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``n``, ``i0`` and ``barrier`` from ln[I/(1 − exp(−V/vt))] = ln Is + V/(n·vt).

    It needs a stretch well above Is in which the drop on Rs does not yet show.
    """
    contact = Contact(area, richardson, polarity)
    return _apply("standard", v, current, temperature, cells, status, window, contact)


def werner(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``n`` and ``rs`` from gd/I = (1 − Rs·gd)/(n·vt), where gd = dI/dV.

    It takes a derivative, and so suffers most from noise.
    """
    return _apply("werner", v, current, temperature, cells, status, window)


def norde(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    area: float | None = None,
    richardson: float | None = None,
    polarity: str = "n",
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``rs``, ``i0`` and ``barrier`` from the minimum of F = V/g − vt·ln(I/(A·A*·T²)).

    Rs = (g − n)·vt/Imin. The method cannot find n, and takes it from `sem`. It fails if the sweep
    ends before the drop on Rs has reached (g − n)·vt.
    """
    contact = Contact(area, richardson, polarity)
    return _apply("norde", v, current, temperature, cells, status, window, contact)


def cheung(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    area: float | None = None,
    richardson: float | None = None,
    polarity: str = "n",
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``n`` from dV/d(ln I); then ``rs``, ``i0`` and ``barrier`` from H = I·Rs + n·φB.

    H = V − n·vt·ln(I/(A·A*·T²)). It needs currents well above Is.
    """
    contact = Contact(area, richardson, polarity)
    return _apply("cheung", v, current, temperature, cells, status, window, contact)


def kaminski(
    v: ArrayLike,
    current: ArrayLike,
    *,
    temperature: float | None = None,
    cells: float = 1,
    status: ArrayLike | None = None,
    window: Window = None,
) -> Result:
    """``n`` and ``rs`` from all pairs of points: Δ(ln I)/ΔI = (ΔV/ΔI − Rs)/(n·vt).

    ``n_drift`` and ``rs_drift`` are their slopes against the voltage V₀ that a set of pairs shares.
    ``i0`` comes from ln I against V − I·Rs, and ``rsh`` from the reverse branch.
    """
    return _apply("kaminski", v, current, temperature, cells, status, window)


def _apply(
    method: str,
    v: ArrayLike,
    current: ArrayLike,
    temperature: float | None,
    cells: float,
    status: ArrayLike | None,
    window: Window,
    contact: Contact | None = None,
) -> Result:
    require_positive(cells=cells)
    estimator, names = _METHODS[method]
    draft = Draft("diode", method, {name: _UNITS[name] for name in names})
    with draft, np.errstate(all="ignore"):
        temperature = known_temperature(draft, temperature)
        vt = cells * thermal_voltage(temperature)
        curve = prepare(draft, v, current, status)
        draft.panels = curve_panels(curve, None)
        forward = choose(draft, curve, vt, estimator, window)
        found = read(draft, forward, estimator)
        n = _set_ideality(draft, found["scale"], vt) if "n" in names else forward.n
        warn_of_ideality(draft, n, curve, vt)
        if "rs" in names:
            _set_resistance(draft, *found["rs"])
        if method == "kaminski":
            _set_kaminski(draft, forward)
        if "i0" in names:
            log_i0, error = found["log_i0"]
            if not error < 1.5:
                raise Undetermined("the line does not give the saturation current within a decade")
            draft.set("i0", np.exp(log_i0), np.exp(log_i0) * np.expm1(error))
            if contact:
                contact.set_barrier(draft, log_i0, error, n, temperature)
    return draft.finish()


def _set_ideality(draft: Draft, scale: tuple[float, float], vt: float) -> float:
    n, error = scale[0] / vt, scale[1] / vt
    if not n > 2 * error:
        raise Undetermined("the plot has no straight part from which to read n")
    draft.set("n", n, error)
    return n


def _set_resistance(draft: Draft, rs: float, error: float) -> None:
    if rs > 3 * error:
        draft.set("rs", rs, error)
    else:
        draft.leave("the drop on it does not stand out in the window", "rs")


def _set_kaminski(draft: Draft, forward: Forward) -> None:
    drift = lines.kaminski_drift(forward.points(forward.curve.i))
    for name, value in drift.values.items():
        draft.set(name, *value)
    draft.panels += drift.panels
    try:
        draft.set("rsh", *reverse_shunt(forward))
    except Undetermined as cause:
        draft.leave(str(cause), "rsh")
