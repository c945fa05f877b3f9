"""Series resistance and the offsets of length and width, from devices of several sizes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from semibench.analysis.display import format_condition
from semibench.analysis.draft import Draft, Undetermined
from semibench.analysis.fitting import fit_linear
from semibench.analysis.method import Window
from semibench.analysis.panel import Axis, Panel, Series
from semibench.analysis.result import Result
from semibench.analysis.transfer.sweep import prepare
from semibench.analysis.transistor.channel import Channel
from semibench.analysis.transistor.conduction import Conduction, fit_conduction
from semibench.analysis.transistor.lines import Line, line_through
from semibench.errors import InputError
from semibench.physics.constants import Array
from semibench.properties import parse_property

_LENGTH_UNITS = {"r_sd": "ohm", "delta_l": "m", "mobility": "m^2/Vs", "theta": "1/V"}
_WIDTH_UNITS = {"delta_w": "m", "mobility": "m^2/Vs"}
_LENGTH_AXIS = Axis("Drawn length", "m")


class _Devices(NamedTuple):
    sizes: Array
    fits: list[Conduction]
    k: Array
    k_share: Array


def length_series(
    curves: Sequence[Sequence[ArrayLike]],
    lengths: Sequence[float],
    *,
    vd: float | None,
    window: Window = None,
    polarity: str | None = None,
    width: float | None = None,
    delta_w: float | None = None,
    insulator_thickness: float | None = None,
    insulator_permittivity: float | None = None,
) -> Result:
    """``r_sd`` in ohm, ``delta_l`` in m, ``mobility`` and ``theta`` from devices of one width.

    Each curve is (vg, current) or (vg, current, status), and ``lengths`` are as drawn. The K of
    `y_function` gives ΔL and µ0 from the line of 1/K against L. At three equal overdrives
    Rtot = A + B·L, and then A = RSD − B·ΔL gives RSD; θ = θ* − K·RSD. It assumes one mobility for
    all lengths, and warns when the devices show otherwise.
    """
    with (draft := Draft("transfer", "length-series", _LENGTH_UNITS)):
        devices = _devices(draft, curves, lengths, "length", vd, window, polarity, _LENGTH_UNITS)
        line = _proportion(draft, devices, 1 / devices.k, "length", _LENGTH_UNITS)
        delta_l, error = line.root
        draft.set("delta_l", delta_l, error)
        if -delta_l > max(error, 0.05 * devices.sizes.min()):
            draft.warn(
                "delta_l is negative: a mobility that falls in short channels, as with halo "
                "implants, cannot be told from a channel that is longer than drawn",
                "delta_l",
            )
        try:
            _set_resistance(draft, devices)
        except Undetermined as reason:
            draft.leave(str(reason), "r_sd", "theta")
        channel = Channel(width, None, delta_w, None, insulator_thickness, insulator_permittivity)
        mobility = 1 / (line.values[0] * channel.gain_per_mobility(draft, "width"))
        share = np.hypot(line.stderr[0] / line.values[0], channel.size_doubt("width"))
        draft.set("mobility", mobility, mobility * share)
    return draft.finish()


def width_series(
    curves: Sequence[Sequence[ArrayLike]],
    widths: Sequence[float],
    *,
    vd: float | None,
    window: Window = None,
    polarity: str | None = None,
    length: float | None = None,
    delta_l: float | None = None,
    insulator_thickness: float | None = None,
    insulator_permittivity: float | None = None,
) -> Result:
    """``delta_w`` in m, and ``mobility``, from the line of K against the drawn width.

    The curves are as for `length_series`, from devices of one length. It assumes one mobility for
    all widths, and warns when the devices show otherwise.
    """
    with (draft := Draft("transfer", "width-series", _WIDTH_UNITS)):
        devices = _devices(draft, curves, widths, "width", vd, window, polarity, _WIDTH_UNITS)
        line = _proportion(draft, devices, devices.k, "width", _WIDTH_UNITS)
        draft.set("delta_w", *line.root)
        channel = Channel(None, length, None, delta_l, insulator_thickness, insulator_permittivity)
        mobility = line.values[0] / channel.gain_per_mobility(draft, "length")
        share = np.hypot(line.stderr[0] / line.values[0], channel.size_doubt("length"))
        draft.set("mobility", mobility, mobility * share)
    return draft.finish()


def _devices(
    draft: Draft,
    curves: Sequence[Sequence[ArrayLike]],
    sizes: Sequence[float],
    size: str,
    vd: float | None,
    window: Window,
    polarity: str | None,
    about: dict[str, str],
) -> _Devices:
    """A device that does not work is left out, with a warning."""
    if len(curves) != len(sizes):
        raise InputError(f"give one {size} for each curve.")
    if vd is None:
        raise Undetermined("it needs vd (give it with --set)")
    found = []
    for (vg, current, *status), given in zip(curves, sizes, strict=True):
        drawn, own = float(parse_property(size, given)), Draft("transfer", "", {})
        place = f"at a {size} of {format_condition(size, drawn)}"
        try:
            sweep = prepare(own, vg, current, vd, next(iter(status), None), polarity)
            found.append((drawn, fit_conduction(own, sweep, window)))
        except Undetermined as reason:
            draft.warn(f"the device {place} was left out: {reason}")
            continue
        for text in own.finish().warnings:
            draft.warn(f"{place}, {text}")
    kept, fits = np.array([drawn for drawn, _ in found]), [fit for _, fit in found]
    count = len(set(np.round(np.log(kept), 3)))
    if count < 2:
        raise Undetermined(f"working devices of two different {size}s are needed")
    if len({fit.sweep.sign for fit in fits}) > 1:
        raise Undetermined("n-channel and p-channel devices are mixed")
    if count == 2:
        draft.warn(
            f"two {size}s cannot show whether the mobility is the same in both, as the method "
            "assumes; add a third",
            *about,
        )
    return _Devices(kept, fits, np.array([f.k for f in fits]), np.array([f.k_share for f in fits]))


def _proportion(
    draft: Draft, devices: _Devices, y: Array, size: str, about: dict[str, str]
) -> Line:
    """The line of K or 1/K. Its errors are relative, so that the largest device does not rule."""
    sizes, errors = devices.sizes, y * devices.k_share
    line = line_through(sizes, y, errors, 1 / y)
    axis = Axis("1/K", "V^2/A") if size == "length" else Axis("K", "A/V^2")
    along = Axis(f"Drawn {size}", "m")
    draft.panels.append(Panel(along, axis, (Series(sizes, y, "devices", error=errors),)))
    if line.values[0] < 3 * line.stderr[0]:
        raise Undetermined(f"K does not scale with the {size}; check the sizes of the devices")
    excess = line.residuals if size == "length" else -line.residuals
    draft.panels = [
        Panel(along, axis, (*draft.panels[0].series, line.drawn(line.root[0], sizes.max()))),
        Panel(
            Axis(along.label, "m", log=True),
            Axis("Mobility over that of the line"),
            (Series(sizes, 1 + excess, "devices", error=devices.k_share),),
        ),
    ]
    noise = np.sqrt(np.mean([fit.k_noise**2 for fit in devices.fits]))
    if line.scatter > max(3 * noise, 0.004 if _has_trend(sizes, line) else 0.0125):
        draft.warn(
            f"the method's premise fails: the mobility varies with {size}, by {np.ptp(excess):.1%} "
            "even after the offset has absorbed what it can, so the values are effective ones",
            *about,
        )
    return line


def _has_trend(sizes: Array, line: Line) -> bool:
    """Whether the misses follow the size, unlike the mismatch between any two devices."""
    if len(set(sizes)) < 5:
        return True
    place = np.log(sizes) - np.log(sizes).mean()
    smooth = fit_linear(np.vander(place, 4 if len(set(sizes)) > 6 else 3), line.residuals)
    return smooth.rms < 0.5 * line.rms


def _set_resistance(draft: Draft, devices: _Devices) -> None:
    lengths, fits = devices.sizes, devices.fits
    reach = min(fit.span[1] - fit.origin for fit in fits)
    lowest = max(reach / 3, *(fit.span[0] - fit.origin for fit in fits))
    if lowest > 0.8 * reach:
        raise Undetermined("the curves have too little overdrive in common")
    overdrives = np.linspace(lowest, reach, 3)
    table = np.array([(f.sweep.vds or 0.0) / f.current(f.origin + overdrives) for f in fits]).T
    lines = [line_through(lengths, total, 0.0, 1 / table[1]) for total in table]
    slopes, intercepts = np.transpose([line.values for line in lines])
    crossing = line_through(slopes, intercepts, 0.0)
    r_sd = crossing.values[1]
    _show_resistance(draft, lengths, overdrives, table, lines, crossing)

    # θ* = θ + K·RSD is a second route to RSD, and one whose scatter gives an error.
    thetas = np.array([fit.degradation(overdrives[1]) for fit in fits])
    second = line_through(devices.k, thetas, [fit.errors[2] for fit in fits])
    error = float(np.hypot(second.stderr[0], second.values[0] - r_sd))
    own = np.array([fit.values[2] for fit in fits]) - devices.k * r_sd
    draft.panels.append(
        Panel(Axis("Drawn length", "m", True), Axis("θ", "1/V"), (Series(lengths, own, "devices"),))
    )
    if r_sd < error:
        raise Undetermined(
            f"the lines cross at {r_sd:.3g} ± {error:.2g} ohm, which is not clearly positive; "
            "shorter channels would show the resistance better"
        )
    draft.set("r_sd", r_sd, error)
    draft.set("theta", own.mean(), np.hypot(second.stderr[1], own.mean() - np.median(own)))
    if second.misses_by(0.02 / reach):
        draft.warn(
            "the method's premise fails: the mobility degradation varies with length, from "
            f"{own.min():.2g} to {own.max():.2g} per volt, and some of that is taken for r_sd",
            "r_sd",
            "theta",
        )


def _show_resistance(
    draft: Draft, lengths: Array, overdrives: Array, table: Array, lines: list[Line], crossing: Line
) -> None:
    delta_l, r_sd = -crossing.values[0], crossing.values[1]
    near = lengths <= max(np.unique(lengths)[:3][-1], 5 * lengths.min())
    series = []
    for overdrive, total, line in zip(overdrives, table, lines, strict=True):
        series.append(Series(lengths[near], total[near], f"{overdrive:.2g} V of overdrive"))
        series.append(line.drawn(min(delta_l, 0.0), lengths[near].max(), ""))
    series.append(Series([delta_l], [r_sd], "ΔL, RSD", "mark"))
    draft.panels.insert(0, Panel(_LENGTH_AXIS, Axis("VDS/ID", "ohm"), tuple(series)))
