import numpy as np
import pytest

from semibench.analysis import impedance as fits
from semibench.errors import InputError
from tests.analysis.impedance.spectra import (
    BAND,
    PN,
    SCHOTTKY,
    WIDE,
    impedance,
    noisy,
    random_values,
    values_of,
)

FORMS = pytest.mark.parametrize("form", [np.asarray, np.abs], ids=["complex", "magnitude"])
MODELS = [name.replace("_", "-") for name in fits.__all__ if name != "rank"]
CIRCUIT = 30 + 50 / (1 + 2j * np.pi * WIDE * 50 * 1e-7)


def fit(model, *arrays, **options):
    return getattr(fits, model.replace("-", "_"))(*arrays, **options)


def says(result, text):
    return any(text in warning for warning in result.warnings)


@FORMS
@pytest.mark.parametrize(("model", "values"), [*PN.items(), ("classical", SCHOTTKY)])
def test_the_published_values_come_back(model, values, form):
    result = fit(model, BAND, form(impedance(model, BAND, **values)))
    assert values_of(result, values) == pytest.approx(values, rel=1e-4, abs=0)
    assert result.warnings == ()


@FORMS
def test_the_pn_diode_needs_a_fractional_order(form):
    z = impedance("fractional-pole-zero", BAND, **PN["fractional-pole-zero"])
    results = fits.rank(BAND, form(noisy(z, 5e-4)))
    assert results[0].method == "fractional-pole-zero"
    assert [result["rank"].value for result in results] == [1, 2, 3, 4, 5]
    for result in (r for r in results if "fractional" not in r.method):
        assert result["delta_bic"].value > 10
        assert "supports fractional-pole-zero" in " ".join(result["k"].warnings)


@FORMS
def test_the_schottky_diode_does_not(form):
    best = fits.rank(BAND, form(noisy(impedance("classical", BAND, **SCHOTTKY), 2e-3)))[0]
    assert best.method == "classical"
    assert best["tau2"].value == pytest.approx(3.5e-6, rel=0.01)


def test_a_corner_far_above_the_band_is_undetermined():
    result = fits.classical(BAND, noisy(impedance("classical", BAND, **SCHOTTKY), 3e-3))
    assert result["tau1"].value is result["rs"].value is None
    assert says(result, "measure at higher frequencies")
    assert result["c"].value == pytest.approx(3.5e-6 / 266.5, rel=0.01)


def test_a_capacitor_without_a_leak_still_gives_rs_and_c():
    result = fits.classical(WIDE, noisy(20 + 1 / (2j * np.pi * WIDE * 1e-8), 1e-3))
    assert values_of(result, ["rs", "c"]) == pytest.approx({"rs": 20, "c": 1e-8}, rel=2e-3, abs=0)
    assert result["rp"].value is result["k"].value is None


def test_a_resistor_has_no_time_constant():
    for result in fits.rank(WIDE, noisy(np.full(len(WIDE), 100 + 0j), 1e-3)):
        assert not any(p.value for name, p in result.parameters.items() if name in {"tau1", "c"})


def test_an_inductive_junction_has_no_capacitance():
    result = fits.classical(WIDE, impedance("classical", WIDE, k=2, tau1=3e-6, tau2=1e-6))
    assert result["tau1"].value == pytest.approx(3e-6)
    assert result["c"].value is None


@pytest.mark.parametrize("model", MODELS)
def test_random_spectra_come_back_within_their_errors(model):
    rng = np.random.default_rng(5)
    for seed in range(4):
        truth = random_values(model, rng)
        result = fit(model, WIDE, noisy(impedance(model, WIDE, **truth), 1e-3, seed))
        assert result["rmse"].value < 2e-3
        known = [name for name in truth if result[name].value is not None]
        assert known
        assert all(abs(result[n].value - truth[n]) < 4 * result[n].stderr for n in known)


def test_the_error_of_the_capacitance_is_honest():
    results = [fits.classical(WIDE, noisy(CIRCUIT, 0.01, seed))["c"] for seed in range(40)]
    assert 0.7 < np.sqrt(np.mean([((c.value - 1e-7) / c.stderr) ** 2 for c in results])) < 1.3


def spoiled(row, factor):
    z = noisy(CIRCUIT, 1e-3)
    z[row] *= factor
    return z


@pytest.mark.parametrize(
    ("z", "cause"),
    [
        (CIRCUIT.conj(), "wrong sign"),
        (-CIRCUIT, "reversed"),
        (spoiled(20, 3), "stray far"),
        (spoiled(0, 0.5), "stray far"),
        (spoiled(7, np.nan), "without a value"),
        (spoiled(7, 0), "left out"),
    ],
)
def test_faults_in_the_readings_are_mended_and_named(z, cause):
    result = fits.classical(WIDE[::-1], z[::-1])
    assert result["c"].value == pytest.approx(1e-7, rel=5e-3)
    assert says(result, cause)


def test_a_window_keeps_out_the_leads():
    z = CIRCUIT + 2j * np.pi * WIDE * 1e-6
    assert says(fits.classical(WIDE, z), "does not fit")
    result = fits.classical(WIDE, z, window=(100, 1e5))
    assert result["rs"].value == pytest.approx(30, rel=0.02)
    assert result.window == pytest.approx((100, 1e5))
    assert result.warnings == ()


def test_too_few_points_leave_the_larger_models_open():
    results = {r.method: r for r in fits.rank(WIDE[::8], np.abs(CIRCUIT[::8]))}
    assert results["classical"]["rank"].value == 1
    assert says(results["fractional-two-pole"], "too few")
    assert says(fits.classical([1e3], [50 + 1j]), "three frequencies")
    assert says(fits.classical(WIDE, -np.abs(CIRCUIT)), "magnitude is negative")
    with pytest.raises(InputError, match="equal length"):
        fits.classical(WIDE, CIRCUIT[1:])


def test_the_panels_are_bode_and_nyquist():
    bode, nyquist, phase = fits.classical(WIDE, CIRCUIT).panels
    assert bode.series[0].y == pytest.approx(np.abs(CIRCUIT))
    assert nyquist.series[1].y.max() == pytest.approx(25, rel=0.01)
    assert phase.series[0].y == pytest.approx(np.angle(CIRCUIT, deg=True))
    assert len(fits.classical(WIDE, np.abs(CIRCUIT)).panels) == 1


def test_a_zero_very_near_its_pole():
    values = {"k": 391.0, "tau1": 3.47e-7, "tau2": 3.59e-7}
    result = fits.classical(WIDE, impedance("classical", WIDE, **values))
    assert values_of(result, values) == pytest.approx(values, rel=1e-4, abs=0)


def test_an_ideal_parallel_pair_is_classical():
    assert fits.rank(WIDE, 100 / (1 + 2j * np.pi * WIDE * 1e-5))[0].method == "classical"


@pytest.mark.parametrize("seed", range(3))
def test_magnitude_alone_gives_rp_and_c_where_rs_is_too_small_to_show(seed):
    f = np.linspace(1e4, 11e4, 21)
    size = np.abs(266.5 / (1 + 2j * np.pi * f * 3.5e-6))
    result = fits.classical(f, size * (1 + 0.003 * np.random.default_rng(seed).standard_normal(21)))
    for name, value in (("rp", 266.5), ("c", 3.5e-6 / 266.5)):
        assert abs(result[name].value - value) < 3 * result[name].stderr < 0.4 * value
