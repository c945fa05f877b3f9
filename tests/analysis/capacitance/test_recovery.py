import numpy as np
import pytest

from semibench.analysis.capacitance import recovery
from tests.analysis.capacitance.curves import AREA, capacitor, near, noisy, says

MODEL = capacitor()
TIME = np.arange(160) * 0.05
TRACE = AREA * np.array([MODEL.capacitance(3, MODEL.inversion_after(t, 3, 0, 1e-8)) for t in TIME])


def test_an_exponential_takes_ln_10_time_constants():
    result = recovery(TIME, noisy(1e-10 - 3e-11 * np.exp(-TIME / 0.7)))
    assert result["recovery_time"].value == near(0.7 * np.log(10), 0.01)
    assert result["generation_lifetime"].value is None


def test_zerbst_gives_the_lifetime():
    result = recovery(TIME, noisy(TRACE), cox=MODEL.cox * AREA, doping=MODEL.doping)
    assert result["generation_lifetime"].value == near(1e-8, 0.03)
    assert result["c_final"].value == near(MODEL.capacitance(3) * AREA, 0.001)


@pytest.mark.parametrize(
    ("c", "cause"),
    [
        (TRACE[:25], "has not settled"),
        (TRACE[120:], "does not change"),
        (np.r_[TRACE[0], TRACE[100:]], "shorten the interval"),
    ],
)
def test_a_trace_that_misses_the_recovery_says_so(c, cause):
    result = recovery(TIME[: len(c)], noisy(c))
    assert result["recovery_time"].value is None
    assert says(result, cause)
