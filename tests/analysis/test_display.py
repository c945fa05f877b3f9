import pytest

from semibench.analysis.display import format_parameter, format_span, format_value
from semibench.analysis.result import Parameter


@pytest.mark.parametrize(
    ("value", "stderr", "unit", "text"),
    [
        (1.78412, 0.0412, "V", "1.78 ± 0.04 V"),
        (1.78412, 0.0132, "V", "1.784 ± 0.013 V"),
        (-0.00601, 4e-5, "V", "-6.01 ± 0.04 mV"),
        (-1e-4, 0.2, "V", "0.00 ± 0.20 V"),
        (9.95e-5, 1.1e-6, "m^2/Vs", "0.995 ± 0.011 cm²/Vs"),
        (2.23e23, 8e21, "m^-3", "(2.23 ± 0.08)×10¹⁷ cm⁻³"),
        (9.9996e21, 8e19, "m^-3", "(1.000 ± 0.008)×10¹⁶ cm⁻³"),
        (0.439, 0.023, "V/decade", "439 ± 23 mV/decade"),
        (2.21, 0.17, "V/decade", "2.21 ± 0.17 V/decade"),
        (0.96, 1.0, "ohm", "1.0 ± 1.0 Ω"),
        (76200, 700, "ohm", "76.2 ± 0.7 kΩ"),
        (2 / 3, 1e-12, "", "0.666667 ± 0.000001"),
        (1e-30, None, "A", "1×10⁻³⁰ A"),
        (500.0, None, "Gy", "50 krad"),
        (0.0, 0.0, "A", "0 A"),
    ],
)
def test_a_value_ends_where_its_uncertainty_begins(value, stderr, unit, text):
    assert format_value(value, unit, stderr=stderr) == text


def test_an_uncertainty_below_the_last_digit_is_rounded_up():
    assert format_parameter("voc", Parameter(0.587645, 4e-6, "V"), 4) == "0.5876 ± 0.0001 V"
    assert format_parameter("n", Parameter(2.23456e7, 10.0, ""), 4) == "(2.235 ± 0.001)×10⁷"


def test_a_substrate_is_named_and_not_numbered():
    texts = [format_parameter("p_type", Parameter(code, None, "")) for code in (1.0, 0.0, None)]
    assert texts == ["p-type", "n-type", "undetermined"]


def test_a_span_names_a_shared_unit_once():
    assert format_span(13.4, 30.0, "V") == "13.4 to 30 V"
    assert format_span(-0.222, -0.006012, "V") == "-0.222 V to -6.01 mV"
    assert format_span(0.7, 0.72, "", "fill_factor") == "70 to 72 %"
    assert format_span(1.0, 1.002, "") == "1 to 1.002"
