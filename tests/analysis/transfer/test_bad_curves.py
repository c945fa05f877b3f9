from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semibench.analysis import transfer
from semibench.analysis.transfer import elr, hj, output
from semibench.errors import InputError
from semibench.status import COMPLIANCE
from tests.analysis.transfer.curves import FIRST, GATE, VD, measured, rpi, tailed, warned


def there_and_back(vg, current, **options):
    both = {
        key: np.r_[each, each[::-1]] if np.ndim(each) else each for key, each in options.items()
    }
    return transfer.hysteresis(np.r_[vg, vg[::-1]], np.r_[current, current[::-1]], **both)


METHODS = (
    transfer.elr,
    transfer.esr,
    transfer.second_derivative,
    transfer.gm_extrapolation,
    partial(transfer.constant_current, width=1e-4, length=2e-5),
    transfer.subthreshold,
    transfer.h,
    transfer.hj,
    there_and_back,
)
NOISE = np.random.default_rng(0).standard_normal(len(GATE))
LEAK = (VD - GATE) / 1e7
DEAD = {
    "lifted probes": (GATE, measured(0 * GATE), {}, "noise"),
    "loud noise": (GATE, 1e-8 * NOISE, {}, "noise"),
    "rectified noise": (GATE, 1e-8 * np.abs(NOISE), {}, "noise"),
    "hum": (GATE, 1e-9 * np.sin(GATE), {}, "changes sign"),
    "zeros": (GATE, 0 * GATE, {}, "noise"),
    "resistor": (GATE, measured(0 * GATE + 1e-5), {}, "resistor"),
    "gate shorted to drain": (GATE, measured(LEAK), {}, "shorted"),
    "the same as magnitudes": (GATE, measured(np.abs(LEAK)), {}, "shorted"),
    "the same from zero": (GATE[50:], measured(LEAK[50:]), {}, "shorted"),
    "gate shorted to source": (GATE, measured(rpi()), {"ig": GATE / 1e6}, "gate is shorted"),
    "threshold out of reach": (GATE, measured(rpi(FIRST._replace(vt=40))), {}, "never turns on"),
    "subthreshold alone": (GATE, tailed(FIRST._replace(vt=33), swing=3), {}, "never turns on"),
    "five points": (GATE[::50], rpi()[::50], {}, "points"),
    "no points": (GATE[:0], GATE[:0], {}, "points"),
    "no currents": (GATE, GATE * np.nan, {}, "points"),
    "no voltages": (GATE * np.nan, rpi(), {}, "points"),
    "all in compliance": (GATE, rpi(), {"status": np.full(len(GATE), COMPLIANCE)}, "compliance"),
    "no drain voltage": (GATE, rpi(), {"vd": 0.0}, "drain voltage is zero"),
    "wrong polarity": (GATE, rpi(), {"polarity": "p", "vd": -VD}, "polarity is given as p"),
}


@pytest.mark.parametrize("case", DEAD)
def test_dead_curve_gives_the_cause_and_never_a_number(case):
    gate, current, options, cause = DEAD[case]
    for method in METHODS:
        result = method(gate, current, **{"vd": VD, **options})
        assert all(each.value is None for each in result.parameters.values()), result
        assert warned(result, cause), result


def test_no_seed_of_noise_passes_for_a_transistor():
    for seed in range(150):
        count = (12, 41, 201)[seed % 3]
        noise = 1e-10 * np.random.default_rng(seed).standard_normal(count)
        gate = np.linspace(0, 10, count)
        assert elr(gate, noise, vd=VD)["vt"].value is None
        assert output(gate, noise)["r_on"].value is None


def test_leaky_gate_warns():
    assert warned(hj(GATE, rpi(), vd=VD, ig=GATE / 1e9), "the gate leaks")


def test_ambipolar_curve_is_recognised_and_polarity_picks_the_branch():
    current = measured(rpi() + rpi(FIRST._replace(vt=3.0), gate=-GATE))
    electrons, holes = hj(GATE, current, vd=VD), elr(GATE, current, vd=VD, polarity="p")
    assert electrons["vt"].value == pytest.approx(FIRST.vt, abs=0.1)
    assert -4 < holes["vt"].value < -3
    assert warned(electrons, "ambipolar") and warned(holes, "p branch")


@pytest.mark.parametrize("gate_sign", [1, -1])
@pytest.mark.parametrize("current_sign", [1, -1])
def test_polarity_does_not_rest_on_the_sign_of_the_current(gate_sign, current_sign):
    result = hj(gate_sign * GATE, current_sign * rpi(), vd=gate_sign * VD)
    assert result["vt"].value == pytest.approx(gate_sign * FIRST.vt, abs=0.01)


def test_drain_voltage_of_the_wrong_sign_warns():
    assert warned(hj(-GATE, rpi(), vd=VD), "wrong sign")


def test_both_directions_in_one_array_warn():
    gate = np.r_[GATE, GATE[::-1]]
    assert warned(elr(gate, rpi(gate=gate), vd=VD), "changes direction")


@pytest.mark.parametrize("options", [{"current": rpi()[1:]}, {"ig": [0.0]}, {"polarity": "q"}])
def test_bad_arguments(options):
    with pytest.raises(InputError):
        hj(**{"vg": GATE, "current": rpi(), **options})


@given(
    st.lists(st.floats(-1, 6), min_size=8, max_size=40),
    st.none() | st.tuples(st.floats(-2, 12), st.floats(-2, 12)),
    st.floats(0.2, 4),
)
def test_any_curve_gives_finite_numbers_or_a_cause(rises, window, power):
    current = 1e-9 * np.abs(np.cumsum(rises)) ** power
    gate = np.linspace(0, 10, len(current))
    results = [method(gate, current, vd=VD, window=window) for method in METHODS]
    for result in (*results, output(gate, current, window=window)):
        for each in result.parameters.values():
            assert each.warnings if each.value is None else np.isfinite(each.value)
