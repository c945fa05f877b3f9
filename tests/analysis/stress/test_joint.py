import numpy as np
import pytest

from semibench.analysis.stress import acceleration
from semibench.errors import InputError

T = np.geomspace(10, 1e5, 20)
K = 8.617333e-5
KELVIN = [300, 320, 340, 360]


def stretched(kelvin, overdrive=18, beta=0.35, slower=1.0):
    tau = slower * 1e-8 * np.exp(0.9 / K / kelvin)
    noise = np.random.default_rng(int(kelvin)).normal(0, 0.003, len(T))
    return T, overdrive * (1 - np.exp(-((T / tau) ** beta))) + noise


def power(kelvin, overdrive):
    return T, 1e-4 * overdrive**1.7 * (T * np.exp(-0.6 / K * (1 / kelvin - 1 / 300))) ** 0.25


def arrhenius(runs, kelvin=KELVIN, **options):
    overdrives = [18] * len(runs)
    law = "stretched-exponential"
    return acceleration(runs, law=law, temperatures=kelvin, overdrives=overdrives, **options)


def says(result, words):
    return any(words in warning for warning in result.warnings)


def test_activation_energy_and_the_lifetime_at_a_lower_temperature():
    result = arrhenius([stretched(each) for each in KELVIN], failure_shift=2, use_temperature=280)
    assert result["activation_energy"].value == pytest.approx(0.9, abs=0.002)
    assert result["tau0"].value == pytest.approx(1e-8, rel=0.05)
    lifetime = 1e-8 * np.exp(0.9 / K / 280) * (-np.log(1 - 2 / 18)) ** (1 / 0.35)
    assert result["lifetime_low"].value < lifetime < result["lifetime_high"].value


def test_voltage_and_temperature_together():
    kelvin, volts = [300, 300, 350, 350, 325], [10, 20, 10, 20, 15]
    runs = list(map(power, kelvin, volts))
    use = {"failure_shift": 0.05, "use_temperature": 300, "use_overdrive": 5}
    result = acceleration(runs, temperatures=kelvin, overdrives=volts, **use)
    assert result["alpha"].value == pytest.approx(1.7)
    assert result["activation_energy"].value == pytest.approx(0.6, rel=1e-5)
    assert result["lifetime"].value == pytest.approx((0.05 / 1e-4 / 5**1.7) ** 4, rel=1e-4)


def test_scatter_between_devices_widens_the_uncertainty():
    runs = [stretched(k, slower=s) for k, s in zip(KELVIN, (1.4, 0.7, 1.3, 0.7), strict=True)]
    energy = arrhenius(runs)["activation_energy"]
    assert 0.02 < energy.stderr < 0.1
    assert abs(energy.value - 0.9) < 2 * energy.stderr


def test_what_the_runs_cannot_show():
    assert says(arrhenius([stretched(300), stretched(340)], [300, 340]), "2 runs cannot test")
    assert says(arrhenius([stretched(k, beta=k / 1000) for k in KELVIN]), "beta differs")
    assert says(arrhenius([stretched(k) for k in KELVIN], KELVIN[::-1]), "no acceleration")
    assert says(arrhenius([stretched(k) for k in KELVIN], failure_shift=1), "give use_temperature")
    volts = [10, 13, 16, 20]
    runs = list(map(power, KELVIN, volts))
    mixed = acceleration(runs, temperatures=KELVIN, overdrives=volts)
    assert mixed["alpha"].value is None and says(mixed, "changed together")
    runs = [power(300, each) for each in volts]
    use = {"failure_shift": 1, "use_temperature": 350, "use_overdrive": 5}
    elsewhere = acceleration(runs, temperatures=[300] * 4, overdrives=volts, **use)
    assert elsewhere["lifetime"].value is None and says(elsewhere, "one temperature")


def test_bad_arguments():
    with pytest.raises(InputError, match="for each run"):
        acceleration([power(300, 10)], temperatures=KELVIN)
    with pytest.raises(InputError, match="kelvin"):
        acceleration([power(300, 10)] * 2, temperatures=[-40, 25])
