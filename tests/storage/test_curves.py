import numpy as np
import pytest

from semibench import InputError, Measurement

UP = np.linspace(-2, 8, 21)
SCATTER = np.random.default_rng(1).normal(0, 3e-4, 200)


def curves_of(gate, **others):
    return Measurement("m", "transfer", {"vg": gate, "id": np.ones(len(gate)), **others}).curves()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize(
    ("parts", "lengths", "directions"),
    [
        ([UP], [21], [None]),
        ([UP, UP[::-1]], [21, 21], ["forward", "reverse"]),
        ([UP, UP[-2::-1]], [21, 21], ["forward", "reverse"]),
        ([UP, UP, UP], [21, 21, 21], [None] * 3),
        ([UP, UP[::-1], UP[5:]], [21, 21, 16], ["forward", "reverse", None]),
        ([np.repeat(UP, 3), np.repeat(UP[::-1], 3)], [63, 63], ["forward", "reverse"]),
        ([[5.0], UP], [21], [None]),
    ],
    ids=["one", "turn twice", "turn once", "restarts", "new start", "repeats", "rest first"],
)
def test_sweeps_are_cut_where_they_turn_or_restart(parts, lengths, directions, sign, noise):
    gate = sign * np.concatenate(parts)
    curves = curves_of(gate + noise * SCATTER[: len(gate)])
    assert [len(curve) for curve in curves] == lengths
    assert [curve.attributes.get("direction") for curve in curves] == directions


def test_a_step_that_is_read_back_with_scatter():
    curves = curves_of(np.r_[UP, UP[::-1]], vd=np.repeat([0.05, 0.1], 21) + SCATTER[:42])
    assert [curve.conditions["vd"] for curve in curves] == pytest.approx([0.05, 0.1], abs=3e-4)
    assert not any("direction" in curve.attributes or curve.warnings for curve in curves)


def test_a_bias_that_moves_with_the_sweep_is_no_condition():
    (curve,) = curves_of(UP, vd=UP)
    assert "vd" not in curve.conditions
    assert "vd is not fixed" in curve.warnings[0]


def test_a_log_is_cut_only_where_its_clock_restarts():
    time = np.tile(np.logspace(-2, 3, 20), 2)
    columns = {"t": time, "id": time, "vg": np.tile([20, 0], 20)}
    assert [len(curve) for curve in Measurement("m", "stress", columns).curves()] == [20, 20]


def test_columns_of_unequal_length_are_refused():
    with pytest.raises(InputError, match="equal length"):
        Measurement("m", None, {"v": [1, 2], "i": [1]})
