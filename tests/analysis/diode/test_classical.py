import numpy as np
import pytest

from semibench.analysis import diode
from semibench.physics.diode import Diode, saturation_scale, thermionic_current
from tests.analysis.diode.studies import SCHOTTKYS, deviations, noisy

METHODS = ("standard", "werner", "norde", "cheung", "kaminski")
V = np.arange(-1, 1.001, 0.01)
AREA, RICHARDSON = 1e-6, 32e4


def contact(temperature=300, barrier=0.75):
    i0 = thermionic_current(barrier, AREA, RICHARDSON, temperature)
    return Diode(i0r=i0, n=1.08, rs=25, rsh=1e9, temperature=temperature)


def apply(name, v, current, **given):
    known = {"area": AREA, "richardson": RICHARDSON} if name not in ("werner", "kaminski") else {}
    return getattr(diode, name)(v, current, temperature=300, **{**known, **given})


@pytest.mark.parametrize("name", METHODS)
def test_each_method_reads_a_good_contact(name):
    result = apply(name, -V, -noisy(contact().current(V)))
    truth = {"n": 1.08, "rs": 25, "rsh": 1e9, "i0": contact().i0r, "barrier": 0.75}
    truth = {key: truth[key] for key in truth.keys() & result.parameters.keys()}
    assert {key: result[key].value for key in truth} == pytest.approx(truth, rel=0.03, abs=0)
    assert max(map(abs, deviations(truth, result).values())) < 3
    assert not result.warnings
    assert {"fit", "mark"} & {series.style for series in result.panels[0].series}


@pytest.mark.parametrize("row", SCHOTTKYS)
def test_on_shunted_contacts_a_biased_method_says_so(row):
    truth, v = dict(zip(("n", "rs", "i0", "rsh"), row, strict=True)), np.arange(-2, 3, 0.04)
    current = noisy(Diode(n=row[0], rs=row[1], i0r=row[2], rsh=row[3]).current(v))
    for name in METHODS:
        result = apply(name, v, current)
        own = {key: truth[key] for key in truth.keys() & result.parameters.keys()}
        found = deviations(own, result)
        assert found
        assert max(map(abs, found.values())) < 3
        for key in found.keys() & {"n", "rs"}:
            assert result[key].warnings or result[key].value == pytest.approx(truth[key], rel=0.06)


def test_the_barrier_needs_the_area_and_names_its_default():
    current = noisy(contact().current(V))
    assert apply("standard", V, current, area=None)["barrier"].value is None
    barrier = apply("standard", V, current, richardson=None, polarity="p")["barrier"]
    assert barrier.value == pytest.approx(0.75, abs=1e-3)
    assert "p-type silicon" in barrier.warnings[0]


def test_norde_needs_rs_to_show():
    result = apply("norde", V[:125], noisy(contact().current(V[:125])))
    assert result["rs"].value is None
    assert "no minimum" in result.warnings[0]


def test_kaminski_shows_a_second_exponential_as_drift():
    two = Diode(i0d=1e-13, i0r=1e-9, n=2, rs=25)
    result = apply("kaminski", V, noisy(two.current(V)))
    assert result["n_drift"].value < -3 * result["n_drift"].stderr
    assert any("not one exponential" in text for text in result.warnings)


def test_a_lit_curve_is_refused():
    current = Diode(i0r=1e-9, n=1.5, rs=1, iph=0.1).current(V)
    assert "needs a dark one" in apply("werner", V, noisy(current))["n"].warnings[0]


@pytest.mark.parametrize("method", [diode.richardson, diode.chot])
def test_barrier_and_richardson_constant_over_temperature(method):
    temperatures = [250, 280, 310, 340]
    sweeps = [(V, noisy(contact(t).current(V), t)) for t in temperatures]
    result = method(sweeps, temperatures, area=AREA)
    assert result["barrier"].value == pytest.approx(0.75, abs=1e-3)
    assert result["richardson"].value == pytest.approx(RICHARDSON, rel=0.03)
    assert not result.warnings
    assert method(sweeps[:2], temperatures[:2], area=AREA)["barrier"].value is None


def test_a_bent_richardson_plot_is_pointed_out():
    temperatures = [200, 250, 300, 350]
    uneven = [contact(t, 0.9 - 40 / t) for t in temperatures]
    result = diode.richardson([(V, noisy(d.current(V))) for d in uneven], temperatures, area=AREA)
    assert any("not straight" in text for text in result.warnings)


def test_activation_energy_of_diffusion():
    temperatures = [260, 300, 340]
    models = [
        Diode(i0r=1e-14 * saturation_scale(t, 300), rs=5, temperature=t) for t in temperatures
    ]
    result = diode.activation([(V, noisy(d.current(V))) for d in models], temperatures)
    assert result["activation_energy"].value == pytest.approx(1.12, abs=1e-3)
