"""The array parser of long tables, against Python's own ``float``."""

import numpy as np
import pytest

from semibench.storage.readers.tables.bulk import LongText, _by_shape
from tests.storage.made import lines


def by_shape(text, separator, comma=False):
    rows = LongText(text)
    return _by_shape(rows, range(len(rows)), separator, comma, [True] * 2)


def parsed(cells, separator=",", comma=False):
    columns = by_shape("\n".join(f"1{separator}{x}" for x in cells), separator, comma)
    return columns and columns[1]


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:+.6E}", "{:g}", "{:.15g}", "{:14.3e} "])
@pytest.mark.parametrize(("separator", "point"), [(",", "."), (";", ","), (" ", ".")])
def test_every_bit_is_that_of_float(form, separator, point):
    random = np.random.default_rng(1)
    values = random.normal(size=3000) * 10.0 ** random.choice([-200, -19, -9, -2, 4, 37], 3000)
    cells = [form.format(x) for x in values.tolist()]
    found = parsed([cell.replace(".", point) for cell in cells], separator, point == ",")
    assert found.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


def test_numbers_half_way_between_two_floats_and_short_forms():
    cells = ["9007199254740993", "9007199254740995", "1e23", "4503599627370497.5", "-0", ".5", "5."]
    cells += ["9999999999999999999", "0.0000012345678901234567", "0e-9"]
    assert parsed(cells).tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize(
    "cell",
    ["", ".", "-", "1e", "1 2", "1.2.3", "1,5", "nan", "1e999", "2µ", "9" * 20, "1\n2", "1:"],
)
def test_anything_else_is_left_to_the_general_reader(cell):
    assert parsed(["1.5", cell, "2.5"]) is None


def test_rows_of_uneven_length_are_not_run_together():
    for separator in ", ":
        for text in ("1,2\n3\n4,5,6", "1,2,3\n4\n5,6"):
            assert by_shape(text.replace(",", separator), separator) is None


def test_devices_in_a_long_table(read):
    gate = np.tile(np.linspace(0, 5, 9000), 3)
    names = np.repeat(["die µ1", "B2", "die µ1"], 9000).tolist()
    first, second = read("device,vg,id\n" + lines(names, gate, gate * 1e-7))
    assert [(m.name.replace("μ", "µ"), len(m)) for m in (first, second)] == [
        ("die µ1", 18000),
        ("B2", 9000),
    ]
