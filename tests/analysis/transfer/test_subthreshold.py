import numpy as np
import pytest

from semibench.analysis.transfer import hysteresis, subthreshold
from tests.analysis.transfer.curves import FIRST, GATE, VD, measured, rpi, sharp, tailed, warned

LOOP = np.concatenate([GATE, GATE[-2::-1]])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("swing", [0.6, 1.5])
def test_exponential_tail_on_a_floor(swing, sign):
    device = FIRST._replace(k=1e-4, r_access=0)
    current = tailed(device, swing=swing, floor=1e-12)
    result = subthreshold(sign * GATE, sign * measured(current), vd=sign * VD)
    assert result["swing"].value == pytest.approx(swing, rel=0.03)
    assert result["on_off"].value == pytest.approx(current[-1] / current[0], rel=0.06)
    doubled = np.interp(np.log(2e-12), np.log(current), GATE)
    assert result["v_on"].value == pytest.approx(sign * doubled, abs=0.1 * swing)
    assert result.warnings == ()


def test_noise_does_not_pass_for_a_steep_swing():
    found = [subthreshold(GATE, measured(tailed(), seed), vd=VD)["swing"] for seed in range(40)]
    assert np.mean([abs(each.value - 0.6) < 2 * each.stderr for each in found]) >= 0.9
    assert min(each.value for each in found) > 0.55


def test_on_off_is_a_bound_when_noise_hides_the_off_current():
    result = subthreshold(GATE, measured(tailed()), vd=VD)
    assert 2e6 < result["on_off"].value < 2e7
    assert "lower bound" in result["on_off"].warnings[0]


def test_noise_on_a_flat_floor_is_no_rise():
    current = tailed(floor=8e-14)
    current[:3] = 7e-14, 8e-14, 9e-14
    result = subthreshold(GATE, current, vd=VD)
    assert not warned(result, "begins above")
    assert warned(subthreshold(GATE[55:], current[55:], vd=VD), "begins above")


def test_sharp_threshold_has_no_swing():
    result = subthreshold(GATE, measured(sharp()), vd=VD)
    assert result["swing"].value is None
    assert warned(result, "within one step")


def test_window_gives_the_swing_of_a_sweep_that_stops_below_threshold():
    current = 1e-14 * 10 ** ((GATE + 10) / 8)
    result = subthreshold(GATE, measured(current), vd=VD, window=(15, 25))
    assert result["swing"].value == pytest.approx(8, rel=0.01)
    assert result["on_off"].value is None


def test_window_above_threshold_warns():
    assert subthreshold(GATE, rpi(), vd=VD, window=(10, 20))["swing"].warnings


def test_swing_below_the_thermal_limit_warns():
    gate = np.linspace(1.4, 4, 521)
    assert warned(subthreshold(gate, tailed(gate=gate, swing=0.04, floor=1e-16)), "60 mV/decade")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shift", [0.0, 0.7, -0.3])
def test_hysteresis_is_the_shift_of_the_way_back(shift, sign):
    current = np.concatenate([rpi(), rpi(gate=GATE[-2::-1] - shift)])
    result = hysteresis(sign * LOOP, sign * measured(current), vd=sign * VD)
    assert result["delta_vt"].value == pytest.approx(sign * shift, abs=0.01)
    assert result["delta_vt"].stderr < 0.02


def test_hysteresis_in_a_window_sees_a_loop_close_at_the_top():
    back = GATE[-2::-1]
    current = np.concatenate([rpi(), rpi(gate=back - 0.05 * (30 - back))])
    result = hysteresis(LOOP, current, vd=VD, window=(18, 22))
    assert result["delta_vt"].value == pytest.approx(0.5 / 1.05, abs=0.01)


def test_one_direction_has_no_hysteresis():
    result = hysteresis(GATE, rpi(), vd=VD)
    assert result["delta_vt"].value is None
    assert warned(result, "does not come back")
