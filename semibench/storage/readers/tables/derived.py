"""Standard columns that follow from those a file has: currents, Cp and G, impedance, shifts."""

import numpy as np

from semibench.physics.constants import Array
from semibench.storage.readers.tables.sketch import Sketch


def derive_columns(sketch: Sketch) -> None:
    if "j" in sketch and "i" in sketch:
        sketch.columns["j"] = sketch.columns["j"] / float(sketch.device["area"])
        sketch.units["j"] = "A/m^2"
        if sketch.assumed.pop("area", None):
            del sketch.device["area"]
    elif "j" in sketch:
        # Scaling has already multiplied the density by the area.
        sketch.rename("j", "i")
    if "z_abs" in sketch and "phase" in sketch and "z_real" not in sketch:
        z = sketch.columns["z_abs"] * np.exp(1j * sketch.columns["phase"])
        sketch.derive("z_real", z.real, "z_abs", "phase")
        sketch.derive("z_imag", z.imag, "z_abs", "phase")
    if "z_imag" in sketch:
        sketch.rename("rs", "z_real")
    _capacitance_from_immittance(sketch)
    if "cs" in sketch and "c" not in sketch:
        _parallel_from_series(sketch)
    if "c" in sketch and "g" not in sketch:
        _conductance(sketch)
    if "vt" in sketch and "t" in sketch and not {"dvt", "vg"} & set(sketch.columns):
        threshold = sketch.columns["vt"]
        sketch.derive("dvt", threshold - threshold[np.isfinite(threshold).argmax()], "vt")
        sketch.origins["dvt"] += ", less its first value"


def derive_impedance(sketch: Sketch) -> None:
    """Z = 1 / (G + jωCp)."""
    if {"c", "g", "f"} <= set(sketch.columns) and not {"z_real", "z_imag"} <= set(sketch.columns):
        z = 1 / (sketch.columns["g"] + 2j * np.pi * sketch.columns["f"] * sketch.columns["c"])
        sketch.derive("z_real", z.real, "c", "g")
        sketch.derive("z_imag", z.imag, "c", "g")


def refer_to_base(sketch: Sketch) -> None:
    """A Gummel plot runs along the emitter's voltage against the base, whichever was swept."""
    base, origin = sketch.columns.pop("vb"), sketch.origins.pop("vb")
    sketch.columns["vd"] = sketch.columns.get("vd", sketch.conditions.pop("vd", 0.0)) - base
    sketch.origins["vd"] = f"the emitter's voltage less {origin}"
    if "vs" in sketch:
        sketch.others["collector to base"] = sketch.columns.pop("vs") - base, "V"
        del sketch.origins["vs"]


def _angular_frequency(sketch: Sketch) -> Array | float | None:
    frequency = sketch.columns.get("f", sketch.conditions.get("f"))
    return None if frequency is None else 2 * np.pi * frequency


def _capacitance_from_immittance(sketch: Sketch) -> None:
    """Cp = B/ω; and Cp and G from an impedance that was read at one frequency, against a bias."""
    omega = _angular_frequency(sketch)
    if omega is None or {"c", "cs"} & set(sketch.columns):
        return
    biased = "v" in sketch or "vg" in sketch
    if "b" in sketch:
        sketch.derive("c", sketch.columns["b"] / omega, "b")
    elif {"z_real", "z_imag"} <= set(sketch.columns) and np.ptp(omega) == 0 and biased:
        y = 1 / (sketch.columns["z_real"] + 1j * sketch.columns["z_imag"])
        sketch.derive("c", y.imag / omega, "z_real", "z_imag")
        sketch.derive("g", y.real, "z_real", "z_imag")


def _conductance(sketch: Sketch) -> None:
    omega = _angular_frequency(sketch)
    if "rp" in sketch:
        sketch.derive("g", 1 / sketch.columns["rp"], "rp")
    elif "d" in sketch and omega is not None:
        sketch.derive("g", omega * sketch.columns["c"] * sketch.columns["d"], "d")


def _parallel_from_series(sketch: Sketch) -> None:
    """Cp = Cs / (1 + D²) and G = ωCpD, with D = ωRsCs."""
    omega, series = _angular_frequency(sketch), sketch.columns["cs"]
    loss = "d" if "d" in sketch else "rs" if "rs" in sketch and omega is not None else None
    if loss is None:
        sketch.rename("cs", "c")
        sketch.warnings.append(
            "The series capacitance was taken for the parallel one, which holds only for a small "
            "loss. With Rs in the file, --set f=FREQUENCY converts it."
        )
        return
    d = (
        sketch.columns["d"]
        if loss == "d" or omega is None
        else omega * sketch.columns["rs"] * series
    )
    sketch.derive("c", series / (1 + d**2), "cs", loss)
    if omega is not None:
        sketch.derive("g", omega * sketch.columns["c"] * d, "cs", loss)
