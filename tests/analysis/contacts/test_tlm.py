import numpy as np
import pytest

from semibench import extract, run_sequence
from semibench.analysis.contacts import tlm
from semibench.errors import InputError
from semibench.physics.contacts import ContactPair, Coplanar, Staggered
from semibench.physics.tft import TftModel
from semibench.storage.measurement import Measurement, Run
from tests.analysis.transfer.curves import GATE, VD, measured, warned
from tests.support import example_text, simulated

WIDTH, LENGTHS = 1e-4, np.array([5e-6, 10e-6, 20e-6, 50e-6])
THRESHOLDS = (1.6, 2.1, 1.8, 2.4)
PER_SQUARE, GAMMA = 1e-8, 0.2


def sheet(overdrive):
    return 1 / (PER_SQUARE * abs(overdrive) ** (1 + GAMMA))


def series(contact=None, r_access=0.0, gate=GATE, scatter=(1, 1, 1, 1), seed=0):
    curves = []
    for length, vt, factor in zip(LENGTHS, THRESHOLDS, scatter, strict=True):
        pair = contact and ContactPair(contact, WIDTH, length)
        k = factor * PER_SQUARE * WIDTH / length
        model = TftModel(vt, GAMMA, k, r_access, contacts=pair)
        curves.append((gate, measured(model.drain_current(gate, VD), seed + len(curves))))
    return curves


def run_of(lengths, curves, **conditions):
    return Run(
        "series",
        [
            Measurement(
                f"device {index}",
                "transfer",
                {"vg": vg, "id": current},
                conditions=conditions,
                device={"width": WIDTH} | ({"length": length} if length else {}),
            )
            for index, (length, (vg, current)) in enumerate(zip(lengths, curves, strict=False))
        ],
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("gate", [GATE, GATE[::-5]], ids=["fine", "coarse and descending"])
def test_fixed_resistance_comes_back_although_the_thresholds_differ(gate, sign):
    curves = [(sign * vg, sign * current) for vg, current in series(r_access=5e4, gate=gate)]
    results = tlm(LENGTHS, curves, vd=sign * VD, width=WIDTH)
    assert [result.conditions["overdrive"] for result in results] == [
        sign * x for x in (5, 10, 15, 20, 25)
    ]
    for result in results[1:]:
        assert result["r_sd"].value == pytest.approx(5e4, rel=0.02)
        assert result["r_sd_width"].value == pytest.approx(5.0, rel=0.02)
        expected = sheet(result.conditions["overdrive"])
        assert result["sheet_resistance"].value == pytest.approx(expected, rel=0.01)
        assert abs(result["delta_l"].value) < 2 * result["delta_l"].stderr < 0.5e-6


@pytest.mark.parametrize("overlap", [1e-6, 10e-6])
def test_staggered_contacts_give_their_resistivity_at_every_gate_voltage(overlap):
    contact = Staggered(1e-5, overlap)
    for result in tlm(LENGTHS, series(contact), vd=VD, width=WIDTH, overlap=overlap)[1:]:
        rx = sheet(result.conditions["overdrive"])
        assert result["r_sd_width"].value == pytest.approx(2 * contact.per_end(rx), rel=0.03)
        assert result["transfer_length"].value == pytest.approx(np.sqrt(1e-5 / rx), rel=0.03)
        assert result["contact_resistivity"].value == pytest.approx(1e-5, rel=0.05)
        assert result.warnings == ()


def test_coplanar_contacts_shorten_the_channel_and_have_no_transfer_length():
    for result in tlm(LENGTHS, series(Coplanar(0.9e-6, 0.0, 1e7)), vd=VD, width=WIDTH):
        assert result["delta_l"].value == pytest.approx(1.8e-6, rel=0.05)
        assert abs(result["r_crossing"].value) < 2 * result["r_crossing"].stderr
        assert result["transfer_length"].value is None
        assert warned(result, "intercept is negative")


def test_errors_cover_the_scatter_between_devices():
    random, covered = np.random.default_rng(1), []
    for seed in range(20):
        curves = series(r_access=5e4, scatter=random.normal(1, 0.03, 4), seed=4 * seed)
        found = tlm(LENGTHS, curves, vd=VD, window=(21.9, 22.1))[-1]["r_sd"]
        covered.append(abs(found.value - 5e4) < 2 * found.stderr < 5e4)
    assert np.mean(covered) >= 0.85


def test_what_is_lacking_or_doubtful_is_said():
    bare = tlm(LENGTHS[:2], series(r_access=5e4)[:2], vd=VD)[-1]
    assert bare["contact_resistivity"].value is None
    assert all(warned(bare, words) for words in ("need width", "two devices", "give overlap"))
    assert warned(tlm(LENGTHS, series(scatter=(1, 1.3, 0.8, 1)), vd=VD)[0], "off the line")
    assert warned(tlm(LENGTHS[::-1], series(), vd=VD)[0], "does not grow")
    assert warned(tlm(LENGTHS, series(), vd=VD, window=(40, 50))[0], "in the window")


def test_dead_device_is_left_out():
    curves = [(GATE, measured(0 * GATE)), *series(r_access=5e4)[1:]]
    result = tlm(LENGTHS, curves, vd=VD)[-1]
    assert result["r_sd"].value == pytest.approx(5e4, rel=0.02)
    assert warned(result, "5 µm was left out")


@pytest.mark.parametrize(
    ("lengths", "conditions", "cause"),
    [
        ([1e-5, 1e-5], {"vd": VD}, "of one length"),
        ([None, None], {"vd": VD}, "is not known"),
        (LENGTHS, {}, "--set vd="),
        (LENGTHS, {"vd": 30.0}, "linear regime"),
    ],
)
def test_series_that_cannot_serve_is_a_clear_error(lengths, conditions, cause):
    found = extract(run_of(lengths, series(), **conditions), methods="tlm")
    assert not found.results
    assert cause in found.errors[0].message


def test_lengths_must_match_the_curves():
    with pytest.raises(InputError, match="2 lengths for 4 curves"):
        tlm(LENGTHS[:2], series(), vd=VD)


def test_runs_unasked_on_three_lengths_measured_through_the_drivers(tmp_path):
    text = example_text("tft").replace('k = "66.2 nS"', "").replace('r_access = "77.7 kohm"', "")
    gate = {"start": -2, "stop": 30, "step": 0.5}
    files = [tmp_path / f"{length}.h5" for length in (5, 15, 40)]
    for file in files:
        sizes = {"device.length": f"{file.stem} um", "device.overlap": "5 um"}
        bench = simulated(text, sizes | {"simulation.contacts": "staggered"})
        run_sequence(bench, "transfer", gate=gate, drain=0.05, out=file)
    results = extract(files).select("tlm")
    assert results[-1]["contact_resistivity"].value == pytest.approx(1e-5, rel=0.05)
    assert np.diff([result["r_sd"].value for result in results]).max() < 0
    assert np.diff([result["transfer_length"].value for result in results]).min() > 0
    assert len(results[0].panels) == 4
    assert not extract(files[:2]).select("tlm")
