import numpy as np
import pytest

from semibench.analysis.stress import logarithmic, power_law, relaxation, stretched_exponential
from semibench.errors import InputError

T = np.geomspace(1, 1e5, 30)
STRETCHED = 18 * (1 - np.exp(-((T / 2e5) ** 0.35)))
POWER = 0.01 * T**0.25
LOGARITHMIC = 0.3 * np.log10(1 + T / 50)
DECAY = np.exp(-((T / 800) ** 0.45))
LAWS = [stretched_exponential, power_law, logarithmic]


def noise(rms, seed=0):
    return np.random.default_rng(seed).normal(0, rms, len(T))


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_law_recovers_its_own_data_and_ranks_first(sign):
    cases = [
        (stretched_exponential(T, sign * STRETCHED, overdrive=18), {"tau": 2e5, "beta": 0.35}),
        (power_law(T, sign * POWER), {"prefactor": sign * 0.01, "beta": 0.25}),
        (logarithmic(T, sign * LOGARITHMIC), {"rd": sign * 0.3, "t0": 50}),
    ]
    for result, truth in cases:
        assert {name: result[name].value for name in truth} == pytest.approx(truth, rel=1e-5)
        assert result["rank"].value == 1
        assert not result.warnings


def test_the_wrong_law_says_where_it_fails_and_which_is_better():
    result = power_law(T, LOGARITHMIC + noise(0.003))
    assert result["rank"].value == 3
    assert says(result, "the law does not hold: from")
    assert says(result, "describes this data better")
    assert result["beta"].warnings


@pytest.mark.parametrize("relative", [False, True])
def test_uncertainties_and_the_lifetime_interval_cover_the_truth(relative):
    lifetime = 2e5 * (-np.log(1 - 11 / 18)) ** (1 / 0.35)
    scores, covered, alarms = [], 0, 0
    for seed in range(40):
        shifts = STRETCHED + noise(0.02, seed) * (STRETCHED if relative else 1)
        result = stretched_exponential(T, shifts, overdrive=18, failure_shift=11)
        scores.append((result["beta"].value - 0.35) / result["beta"].stderr)
        covered += result["lifetime_low"].value < lifetime < result["lifetime_high"].value
        alarms += says(result, "does not hold")
    assert 0.6 < np.std(scores) < 1.4
    assert covered >= 35
    assert alarms <= 3


def test_the_errors_of_three_readouts_cover_the_truth():
    fits = [power_law(T[9::10], (POWER + noise(1e-3, seed))[9::10])["beta"] for seed in range(30)]
    assert sum(abs(beta.value - 0.25) < 2 * beta.stderr for beta in fits) >= 27


def test_a_tau_far_past_the_readouts_is_flagged():
    early = stretched_exponential(T, STRETCHED, overdrive=18, window=(0, 1e4))
    assert any("effective values" in text for text in early["tau"].warnings)


def test_a_far_lifetime_is_flagged():
    result = power_law(T, POWER + noise(1e-3), failure_shift=1)
    assert result["lifetime"].value == pytest.approx(1e8, rel=0.15)
    assert any("3.0 decades outside the data" in text for text in result["lifetime"].warnings)
    assert not says(power_law(T, POWER, failure_shift=0.1), "outside")


def test_a_lifetime_that_depends_on_the_law_says_so():
    shifts = 18 * (1 - np.exp(-((T / 1e9) ** 0.35))) + noise(0.005)
    result = stretched_exponential(T, shifts, overdrive=18, failure_shift=10)
    assert says(result, "the lifetime depends on the law: 'power-law'")


def test_a_shift_past_the_overdrive_is_never_reached():
    result = stretched_exponential(T, STRETCHED, overdrive=18, failure_shift=20)
    assert result["lifetime"].value is None
    assert says(result, "levels off before")


def test_without_an_overdrive_tau_needs_data_that_levels_off():
    early = stretched_exponential(T, POWER + noise(1e-3))
    assert early["tau"].value is None
    assert says(early, "give the overdrive")
    late = stretched_exponential(T, 2 * (1 - DECAY) + noise(0.005))
    assert late["tau"].value == pytest.approx(800, rel=0.05)
    assert late["amplitude"].value == pytest.approx(2, rel=0.01)


def test_too_small_an_overdrive_is_refused():
    assert says(stretched_exponential(T, STRETCHED, overdrive=3), "passes the overdrive")
    with pytest.raises(InputError, match="other than zero"):
        stretched_exponential(T, STRETCHED, overdrive=0)


@pytest.mark.parametrize("law", [*LAWS, relaxation])
def test_data_with_no_drift_gives_no_number(law):
    flat = [noise(0.01, seed) + seed % 2 for seed in range(6)]
    for shifts in [*flat, 0 * T, 0 * T + 1, np.nan * T]:
        result = law(T, shifts)
        assert all(parameter.value is None for parameter in result.parameters.values())
        assert result.warnings


@pytest.mark.parametrize("law", LAWS)
def test_a_decay_is_not_fitted_as_a_stress(law):
    assert says(law(T, DECAY), "'relaxation'")


def test_few_flagged_and_unordered_points():
    assert says(power_law(T[:2], POWER[:2]), "needs 3 readouts")
    assert says(power_law(T[::10], POWER[::10]), "cannot show whether the law holds")
    result = power_law(T[::-1], np.r_[9, np.nan, POWER[::-1][2:]], status=[1] + [0] * 29)
    assert result["beta"].value == pytest.approx(0.25)
    assert says(result, "compliance") and says(result, "without a value")


def test_a_window_limits_the_fit():
    result = power_law(T, np.minimum(POWER, 0.06), window=(0, 1000))
    assert result["beta"].value == pytest.approx(0.25)
    assert result.window[1] <= 1000


@pytest.mark.parametrize("sign", [1, -1])
def test_relaxation_finds_a_permanent_part_only_when_there_is_one(sign):
    partial = relaxation(T, sign * (0.6 + 1.4 * DECAY + noise(0.003)))
    assert partial["permanent"].value == pytest.approx(sign * 0.6, abs=0.01)
    full = relaxation(np.r_[0, T], sign * np.r_[2, 2 * DECAY + noise(0.003)])
    assert full["permanent"].value is None
    for result in (partial, full):
        assert result["tau"].value == pytest.approx(800, rel=0.03)
        assert result["beta"].value == pytest.approx(0.45, abs=0.01)
        assert result["initial"].value == pytest.approx(sign * 2, abs=0.01)


def test_a_permanent_part_that_scatter_could_give_says_so():
    t = np.r_[0, np.geomspace(10, 1e4, 6)]
    decay = np.exp(-((t / 5e3) ** 0.4))
    scatter = np.random.default_rng(75).standard_normal(len(t))
    spurious = relaxation(t, 2 * decay + 0.02 * scatter)["permanent"]
    assert abs(spurious.value) > 3 * spurious.stderr
    assert "could be scatter" in spurious.warnings[0]
    assert relaxation(t, 0.6 + 1.4 * decay + 0.002 * scatter)["permanent"].warnings == ()
