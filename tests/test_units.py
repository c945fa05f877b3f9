import pytest
from hypothesis import given
from hypothesis import strategies as st

from semibench.errors import InputError
from semibench.units import format_duration, format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("50 mV", "V", 0.05),
        ("0,5 V", "V", 0.5),
        ("\u22121.5e-3V", "V", -0.0015),
        ("20µm", "m", 2e-5),
        ("20\u00a0\u03bcm", "m", 2e-5),
        ("20 Å", "m", 2e-9),
        ("7 h", "s", 25200),
        ("77.7 kΩ", "ohm", 77700),
        ("25 °C", "K", 298.15),
        ("0.5 cm²/Vs", "m^2/Vs", 5e-5),
        ("2.15e17 cm-3", "m^-3", 2.15e23),
        ("25 krad", "Gy", 250),
        ("1 Mrad(SiO2)", "Gy", 1e4),
        (3, "V", 3),
    ],
)
def test_quantities_as_people_write_them(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 A", "expected a unit of V"),
        ("1,234 V", "ambiguous"),
        ("V", "not a quantity"),
        ("1e999 V", "not a finite"),
        ("9**9**9 V", "does not fit"),
        ("1 V; N1X", "does not fit"),
        (True, "not a quantity"),
    ],
)
def test_anything_else_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, "V")


@given(st.floats(1e-17, 1e13), st.sampled_from(["V", "A", "F", "ohm", "m", "K"]))
def test_a_formatted_quantity_reads_back(value, unit):
    text = format_quantity(-value, unit, 9)
    assert parse_quantity(text, unit) == pytest.approx(-value, rel=1e-8, abs=0)


def test_durations():
    assert [format_duration(s) for s in (0.02, 59.7, 25500, 7 * 86400)] == [
        "20 ms",
        "1 min",
        "7 h 5 min",
        "7 d",
    ]
