"""The standard column names, and the kinds of measurement that are made of them."""

from typing import NamedTuple

COLUMN_UNITS = {
    **dict.fromkeys(("vg", "vd", "vs", "vb", "v", "dvt"), "V"),
    **dict.fromkeys(("ig", "id", "is", "ib", "i"), "A"),
    **dict.fromkeys(("z_real", "z_imag", "z_abs"), "ohm"),
    "c": "F",
    "g": "S",
    "t": "s",
    "f": "Hz",
    "temperature": "K",
    "dose": "Gy",
}
CURVE_NUMBER = "curve"
"""An optional column that numbers the curves, where nothing else would part them."""
MODEL_VALUES = "model"
"""The kind of a table that a simulated device wrote about itself, which no method may read."""


class Kind(NamedTuple):
    swept: str
    """The column that runs along a curve, unless the measurement names another."""
    signal: str
    """The column that is plotted against it."""
    stepped: tuple[str, ...] = ()
    """Columns that stay fixed along a curve, and may differ from one curve to the next."""


KINDS = {
    "transfer": Kind("vg", "id", ("vd", "vs", "vb")),
    "output": Kind("vd", "id", ("vg", "vs", "vb")),
    "mos-cv": Kind("v", "c", ("f",)),
    "junction-cv": Kind("v", "c", ("f",)),
    "c-t": Kind("t", "c", ("v", "f")),
    "transient": Kind("t", "id"),
    "stress": Kind("t", "id"),
    "diode": Kind("v", "i", ("vg",)),
    "solar": Kind("v", "i", ("vg",)),
    "decay": Kind("t", "v"),
    "impedance": Kind("f", "z_real", ("v",)),
    "gummel": Kind("vd", "is", ("vg", "vs", "vb")),
    "collector": Kind("vs", "is", ("ib", "vg", "vd")),
}
