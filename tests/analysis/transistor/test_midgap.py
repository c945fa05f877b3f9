import numpy as np
import pytest
from pytest import approx

from semibench.analysis.transistor import midgap
from tests.analysis.transistor.curves import COX, OXIDE, THERMAL, ekv, noisy, said, values

KNOWN = {"doping": 1.5e23, "temperature": 300.0, **OXIDE}
GATE = np.linspace(-1.5, 4, 221)
GAIN = 5e-5
# √2·Cm·(q·NA·LB/β)·(ni/NA)²·exp(βφ)/√(βφ), with Cm = GAIN/COX, LB = 10.56 nm and βφ = 16.52.
MIDGAP = 2**0.5 * GAIN / COX * 1.602e-19 * 1.5e23 * 10.56e-9 * THERMAL / 1.5e7 / 16.52**0.5


def drawn(vt, vmg, vg=GATE, loss=1.0):
    """A straight subthreshold line through the midgap point, which joins the square law."""
    slope = np.log(GAIN * 0.1**2 / MIDGAP) / (vt + 0.1 - vmg)
    weak = MIDGAP * np.exp(slope * (np.minimum(vg, vt + 0.1) - vmg))
    return np.where(vg > vt + 0.1, GAIN * (vg - vt) ** 2, weak) / loss


def shifts(vg=GATE, sign=1, share=1e-4, floor=0.0, loss=1.0, **keys):
    fresh = noisy(drawn(0.8, 0.15, vg), share)
    later = noisy(drawn(0.72, -0.25, vg, loss) + floor, share, seed=1)
    curves = (sign * vg, sign * fresh), (sign * vg, sign * later)
    return midgap(*curves, **{"vd": sign * 4.0, **KNOWN, **keys})


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"vg": GATE[::-2]},
        {"floor": 3e-11},
        {"loss": 1.5},
        {"share": 0.005},
        {"window": (0.45, 0.7)},
    ],
)
def test_the_shift_is_split_as_it_was_drawn(case):
    result = shifts(**case)
    truth = {"delta_vt": -0.08, "delta_vot": -0.4, "delta_vit": 0.32}
    truth |= {"delta_not": 6.158e15, "delta_nit": 4.926e15}
    assert values(result) == approx(truth, rel=0.04)
    assert result.warnings == ()


def test_both_kinds_of_trap_shift_a_p_channel_device_the_same_way():
    later = noisy(drawn(1.0, 0.27), seed=1)
    result = midgap((-GATE, -noisy(drawn(0.8, 0.15))), (-GATE, -later), vd=-4, **KNOWN)
    assert list(values(result).values()) == approx(
        [-0.2, -0.12, -0.08, 1.847e15, 1.232e15], rel=0.02
    )


def test_a_rigid_shift_of_a_rounded_curve_is_all_oxide_charge():
    curves = [(GATE, noisy(ekv(GATE, vt), seed=i)) for i, vt in enumerate([0.8, 0.687])]
    result = midgap(*curves, vd=5, **KNOWN)
    assert result["delta_vot"].value == approx(-0.113, abs=0.002)
    assert result["delta_vit"].value == approx(0, abs=0.002)


def test_a_short_sweep_cannot_tell_a_wider_swing_from_a_shift():
    def shift(vg):
        curves = (vg, noisy(ekv(vg, 0.8, 1.4))), (vg, noisy(ekv(vg, 0.7, 2.1), seed=1))
        return midgap(*curves, vd=5, **KNOWN)["delta_vt"]

    assert (shift(GATE).value, shift(GATE).warnings) == (approx(-0.1, abs=0.01), ())
    assert "sweep further" in shift(GATE[GATE < 1.5]).warnings[0]


def test_a_floor_that_hides_the_slope_leaves_only_the_threshold_shift():
    result = shifts(floor=2e-8)
    assert result["delta_vt"].value == approx(-0.08, abs=0.003)
    assert result["delta_not"].value is result["delta_nit"].value is None
    assert "hides the subthreshold slope of the irradiated curve" in said(result)


def test_an_edge_transistor_is_warned_of():
    later = drawn(0.72, -0.25) + 2e-10 / (1 + np.exp(-(GATE - 0.1) / 0.15))
    result = midgap((GATE, noisy(drawn(0.8, 0.15))), (GATE, noisy(later)), vd=4, **KNOWN)
    assert result["delta_not"].warnings


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ({"vd": 0.05}, "needs curves in saturation"),
        ({"doping": None}, "assumes a doping"),
        ({"insulator_thickness": None}, "needs insulator_thickness"),
        ({"vg": GATE[::10]}, "finer steps"),
        ({"vg": GATE[GATE > 0.7]}, "starts too near threshold"),
        ({"window": (1, 2)}, "window must lie"),
    ],
)
def test_each_obstacle_is_named(case, words):
    assert words in said(shifts(**case))
