"""The resistances of an IGBT, from its anode curves at several gate voltages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semibench.analysis.diode.exponential import vdem
from semibench.analysis.diode.temperature import Sweep
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.errors import InputError

_UNITS = dict.fromkeys(("rs", "r_access", "r_channel"), "ohm")


def igbt(
    sweeps: Sequence[Sweep],
    gate_voltages: Sequence[float],
    *,
    temperature: float | None = None,
    window: Window = None,
) -> list[Result]:
    """For each gate voltage, the ``rs`` of `vdem`, split into ``r_access`` and ``r_channel``.

    ``sweeps`` holds a (voltage, current) pair of the anode for each gate voltage. The lowest Rs
    is taken as the access resistance, and the rest of each as the channel's (plenary lecture at
    JNVER, Tlemcen, 1999). That holds only if the channel no longer counts at the highest gate
    voltage, and the curves must stay below saturation.
    """
    if len(sweeps) != len(gate_voltages):
        raise InputError("give one gate voltage for each sweep.")
    fits = [
        vdem(v, current, temperature=temperature, status=next(iter(status), None), window=window)
        for v, current, *status in sweeps
    ]
    known = sorted(
        (fit["rs"].value, fit["rs"].stderr or 0.0, gate)
        for fit, gate in zip(fits, gate_voltages, strict=True)
        if fit["rs"].value is not None
    )
    return [
        replace(_split(fit, gate, known), conditions={"vg": float(gate)})
        for fit, gate in zip(fits, gate_voltages, strict=True)
    ]


def _split(fit: Result, gate: float, known: list[tuple[float, float, float]]) -> Result:
    """``known`` holds Rs, its error and the gate voltage of every usable curve, lowest Rs first."""
    with Draft("diode", "igbt", _UNITS) as draft:
        rs = fit["rs"]
        draft.window, draft.panels = fit.window, list(fit.panels[:2])
        for text in fit.general_warnings:
            draft.warn(text)
        if rs.value is None:
            raise Undetermined(rs.warnings[0].partition("undetermined: ")[2])
        draft.set("rs", rs.value, rs.stderr)
        access, doubt, at = known[0]
        others = [row for row in known if row[2] != at]
        if not others:
            raise Undetermined("curves at two or more gate voltages are needed")
        resistances, errors, gates = np.transpose(known)
        series = (
            Series(gates, resistances, "Rs", error=errors),
            Series([gates.min(), gates.max()], [access, access], "access", "fit"),
        )
        draft.panels.insert(0, Panel(Axis("Gate voltage", "V"), Axis("Rs", "ohm"), series))
        draft.set("r_access", access, doubt)
        error = doubt if gate == at else np.hypot(doubt, rs.stderr or 0.0)
        draft.set("r_channel", rs.value - access, error)
        # Close gate voltages differ little, however much of the channel is left.
        reach = max(np.ptp(gates) / abs(at - others[0][2]) - 1, 1)
        if (others[0][0] - access - 2 * doubt) * reach > 0.05 * access:
            draft.warn(
                f"Rs still falls by {100 * (1 - access / others[0][0]):.2g} % on the way to "
                f"{at:g} V, so r_access is an upper limit that may hold some of the channel",
                "r_access",
                "r_channel",
            )
    return draft.finish()
