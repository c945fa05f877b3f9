"""The array parser of long tables, against Python's own ``float``."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semibench.storage.readers.tables.bulk import _by_words
from semibench.storage.readers.tables.long_text import LongText
from tests.storage.made import lines


def by_words(text, separator, comma=False):
    rows = LongText([], memoryview(text.encode()))
    return _by_words(rows, range(len(rows)), separator, comma, [True] * 2)


def parsed(cells, separator=",", comma=False):
    columns = by_words("\n".join(f"1{separator}{x}" for x in cells), separator, comma)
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
    [
        "",
        ".",
        "-",
        "1e",
        "1 2",
        "1.2.3",
        "1,5",
        "nan",
        "1e999",
        "2µ",
        "9" * 33,
        "1\n2",
        "1:",
        "e5",
        ".e5",
        "1e+",
        "1e5.0",
        "1e5e5",
        "--1",
        "1-",
        "1e1234",
        "1.5\0",
        '"1"',
    ],
)
def test_anything_else_is_left_to_the_general_reader(cell):
    assert parsed(["1.5", cell, "2.5"]) is None


NUMBER = r"[+-]?([0-9]{1,12}\.?[0-9]{0,13}|\.[0-9]{1,20})([eE][+-]?[01]?[0-9]{1,2})?"


@given(st.lists(st.from_regex(NUMBER, fullmatch=True), min_size=1, max_size=8))
def test_any_mixture_of_forms(cells):
    assert parsed(cells).tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@given(st.text("0123456789+-.eE /:", min_size=1, max_size=10))
def test_a_number_is_only_what_float_takes(cell):
    if (found := parsed(["1.5", cell])) is not None:
        assert found[1] == float(cell)


def test_rows_of_uneven_length_are_not_run_together():
    for separator in ", ":
        for text in ("1,2\n3\n4,5,6", "1,2,3\n4\n5,6"):
            assert by_words(text.replace(",", separator), separator) is None


def test_devices_in_a_long_table(read):
    gate = np.tile(np.linspace(0, 5, 9000), 3)
    names = np.repeat(["die µ1", "B2", "die µ1"], 9000).tolist()
    first, second = read("device,vg,id\n" + lines(names, gate, gate * 1e-7))
    assert [(m.name.replace("μ", "µ"), len(m)) for m in (first, second)] == [
        ("die µ1", 18000),
        ("B2", 9000),
    ]
