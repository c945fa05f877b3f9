"""Whatever is written, in whatever dialect, reads back equal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semibench.storage.readers.tables import long_text
from tests.storage.made import lines

DIALECTS = [(",", "."), (", ", "."), *((s, d) for s in (";", "\t", " ", "   ", "|") for d in ".,")]
UNITS = {"A": 1, "mA": 1e-3, "µA": 1e-6, "nA": 1e-9}
HEADERS = ("{}({})", "{} [{}]", "{}/{}", "{}_{}")
CURRENTS = st.floats(-0.5, 0.5, allow_subnormal=False).filter(lambda x: x == 0 or abs(x) > 1e-20)


@settings(max_examples=100)
@given(
    currents=st.lists(CURRENTS, min_size=3, max_size=40),
    dialect=st.sampled_from(DIALECTS),
    number=st.sampled_from(["{!r}", "{:.6e}", "{:+.4E}", "{:.7f}"]),
    names=st.sampled_from([("Vg", "Id"), ("VGS", "IDS"), ("gatev", "draini")]),
    header=st.sampled_from(HEADERS),
    unit=st.sampled_from(list(UNITS)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        ["", "Run of 3 May\n\n", "# a remark, or two; really\n", "Operator: é\n"]
    ),
    quote=st.sampled_from(["", '"']),
    order=st.sampled_from([1, -1]),
    trailing=st.booleans(),
)
def test_a_table_reads_back_equal(
    read,
    currents,
    dialect,
    number,
    names,
    header,
    unit,
    encoding,
    end,
    title,
    quote,
    order,
    trailing,
):
    separator, decimal = dialect
    gate = np.arange(len(currents)) * 0.25 - 0.5
    written = [number.format(current / UNITS[unit]) for current in currents]
    rows = [
        (header.format(names[0], "V"), header.format(names[1], unit)),
        *zip(map(str, gate), written, strict=True),
    ]
    text = title + "".join(
        separator.join(quote + cell.replace(".", decimal) + quote for cell in row[::order])
        + separator * trailing
        + "\n"
        for row in rows
    )
    (curve,) = read(text.replace("\n", end).encode(encoding))
    assert curve.kind == "transfer"
    assert np.array_equal(curve["vg"], gate)
    np.testing.assert_allclose(curve["id"], np.array(written, float) * UNITS[unit], rtol=1e-15)


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_a_long_table_is_exact_to_the_last_bit(read, separator, decimal):
    random = np.random.default_rng(1)
    gate = np.linspace(-10, 30, 14_000)
    current = random.normal(size=len(gate)) * 10.0 ** random.integers(-15, -2, len(gate))
    written = [repr(x) for x in current.tolist()]
    written[12_345], current[12_345] = "oops", np.nan
    text = lines("A3", [repr(x) for x in gate.tolist()], written, separator=separator)
    assert len(text) > long_text.LONG_TEXT
    (curve,) = read(separator.join(["device", "vg", "id\n"]) + text.replace(".", decimal))
    assert np.array_equal(curve["vg"], gate)
    assert np.array_equal(curve["id"], current, equal_nan=True)
    assert "line 12347 ('oops')" in curve.warnings[0]


def test_scattered_blanks_in_a_long_table(read):
    gate = np.arange(2000.0) / 100
    gaps = np.random.default_rng(2).random((2, len(gate))) < 0.1
    columns = [np.where(gap, "", "1e-9").tolist() for gap in gaps]
    (curve,) = read("vg,id,ig\n" + lines(gate, *columns))
    assert (np.array_equal(curve["vg"], gate), curve.warnings) == (True, ())
    assert np.array_equal(np.isnan([curve["id"], curve["ig"]]), gaps)
