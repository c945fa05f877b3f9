import json

import numpy as np
import pytest

from semibench.analysis.extraction import extract
from semibench.errors import InstrumentError, MeasurementError
from semibench.physics.ageing import stretched_exponential
from semibench.storage.runfile import read_run
from tests.sequences.stress.campaigns import (
    AGELESS,
    BENCH,
    SPOT,
    STEP,
    column,
    readouts,
    run,
    sweep,
    with_role,
)
from tests.support import simulated

PULSER = {
    "instruments.gen": {"model": "agilent33220a", "resource": "GPIB0::10::INSTR"},
    "instruments.matrix": {"model": "keithley707", "resource": "GPIB0::18::INSTR"},
    "matrix": {"instrument": "matrix", "rows": {"smu1": "A", "gen": "C"}},
    "device.columns.gate": 1,
    "wiring.gate": ["smu1", "gen"],
}
LONG = "duration = 1e5\nlog_interval = 5000\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def shifts(path, **settings):
    found = extract(path, methods="drift", settings=settings)
    assert not found.errors
    return np.array([each["delta_vt"].value for each in found])


def true_shift(bench):
    return bench.scene.circuit.devices["A3"].aged.shifts.mean()


def at_rest(bench):
    return not any(d and (d.level or d.waveform) for d in bench.scene.circuit.drives.values())


def test_the_published_campaign(demo):
    results = json.loads((demo("stress") / "results.json").read_text(encoding="utf-8"))["results"]
    drift = [each for each in results if each["method"] == "drift"]
    assert [each["conditions"]["t"] / 3600 for each in drift] == pytest.approx(
        [0, 1, 4, 7, 8, 11, 14]
    )
    mobility = np.array([each["parameters"]["mobility"]["value"] for each in drift])
    # The model's mobility does not change, so only a value that seems to have is flagged.
    # Every threshold also says that it holds VDS/2, as this method's does.
    others = [[text for text in each["warnings"] if "VDS/2" not in text] for each in drift]
    assert list(map(bool, others)) == list(abs(mobility / mobility[0] - 1) > 0.05)
    vt = [each["parameters"]["vt"]["value"] for each in drift]
    assert np.sign(np.diff(vt)).tolist() == [1, 1, 1, -1, 1, 1]
    # An independent solution of the model, without readouts; the sweep's step is 0.2 V.
    assert vt == pytest.approx([2.2, 3.7, 4.8, 5.3, 4.9, 5.2, 5.6], abs=0.25)
    log = read_run(demo("stress") / "run.h5")["ageing log"]
    before, after = (np.abs(log["id"][log["phase"] == phase]) for phase in (1, 2))
    assert after[0] < 0.95 * before[-1]
    assert after[1] < after[24] > after[-1]
    pauses = log["interruption"][log["interruption"] > 0]
    assert len(pauses) == 5
    assert log["t_run"][-1] - log["t_run"][0] == pytest.approx(log["t"][-1] + pauses.sum())


def test_stored_times_are_those_for_which_the_device_really_was_under_stress(path):
    bench, changes = simulated(BENCH), []
    bench.scene.circuit.observers.append(
        lambda point: changes.append((bench.clock.now(), point.volts["gate"] > 19.9))
    )
    times = "duration = 1000\nlog_interval = 37\nreadouts = { start = 0.1, per_decade = 2 }"
    stored = run(path, f"{STEP}{SPOT}gate = 20\n{times}", bench)
    planned = np.geomspace(0.1, 1000, 9)
    assert readouts(stored)[0] == pytest.approx([0, *planned], abs=1e-3)
    when, stressed = np.array(changes).T
    # The last step of each ramp takes a reading, and the drain follows it.
    assert np.diff(when) @ stressed[:-1] == pytest.approx(1000, abs=9 * 0.2)
    assert np.count_nonzero(column(stored, "log", "interruption")) == 8


def test_a_readout_that_a_fault_delays_keeps_its_real_time_and_delays_no_other(path):
    plan = f"{STEP}{SPOT}gate = 20\nduration = 204\nlog_interval = 100\nreadouts = [102, 204]"
    began = column(run(path.with_name("clean.h5"), plan), "log", "t_run")[1]
    bench = simulated(BENCH)
    bench.scene.inject("timeout", at=began)
    _, late, last = readouts(run(path, plan, bench))[0]
    assert late > 103
    assert last == pytest.approx(204, abs=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_spot_readings_recover_the_law_and_its_relaxation(path, sign):
    device = {"device.polarity": "np"[sign < 0], "simulation.vt": sign * 1.8}
    spot = (
        sweep(0, sign * 8, drain=sign * 0.1)
        + f"spot = {{ gate = {sign * 8}, drain = {sign * 0.1} }}\n"
    )
    times = "readouts = { start = 1e4, per_decade = 4 }"
    phases = f"phase = [{{ gate = {sign * 10}, {times} }}, {{ {times} }}]"
    plan = f"{STEP}{spot}duration = 1e6\nlog_interval = 1e6\n{phases}"
    run(path, plan, simulated(BENCH, device))
    found = extract(path)
    law = found.one("stretched-exponential")
    assert law["beta"].value == pytest.approx(0.35, abs=0.02)
    assert law["tau"].value == pytest.approx(2e6, rel=0.25)
    assert found.one("relaxation")["initial"].value == pytest.approx(sign * 4.4, abs=0.1)


def test_a_spot_at_the_stress_voltages_interrupts_nothing(path):
    stored = run(path, f"{STEP}{SPOT}gate = 8\ndrain = 0.1\nduration = 9\nreadouts = [3, 6, 9]")
    assert not column(stored, "log", "interruption").any()
    assert np.diff(column(stored, "readout", "t_run")[1:]) == pytest.approx(3, abs=0.01)


def test_several_readout_sequences_are_followed_apart(path):
    tables = "".join(
        f'[[step.readout]]\nname = "{name}"\nsequence = "{sequence}"\n{keys}\n'
        for name, sequence, keys in (
            ("linear", "transfer", "gate = { start = 0, stop = 12, step = 0.5 }\ndrain = 0.1"),
            ("saturated", "transfer", "gate = { start = 0, stop = 12, step = 0.5 }\ndrain = 12"),
            ("out", "output", "gate = 5\ndrain = [1, 2]"),
        )
    )
    stored = run(path, f'{STEP}gate = 10\nvt_method = "constant-current"\n{LONG}{tables}')
    assert [m.name for m in stored][1:4] == ["s fresh linear", "s fresh saturated", "s fresh out"]
    drift = extract(path, methods="drift")
    assert [each.conditions["vd"] for each in drift] == [0.1, 0.1, 12, 12]


@pytest.mark.parametrize(
    ("pulses", "overrides"), [("period = 5000", {}), ('frequency = "1 kHz"', PULSER)]
)
def test_pulses_age_the_device_by_their_duty(path, pulses, overrides):
    bench = simulated(
        BENCH, {**overrides, "simulation.ageing.beta": 1, "simulation.ageing.tau": 1e6}
    )
    stored = run(path, f"{STEP}{SPOT}gate = {{ high = 9.8, duty = 0.25, {pulses} }}\n{LONG}", bench)
    assert shifts(path)[-1] == pytest.approx(stretched_exponential(1e5, 8 * 0.25, 1e6, 1), rel=0.02)
    assert with_role(stored, "readout")[0].attributes["duty"] == 0.25
    assert column(stored, "log", "vg") == pytest.approx(9.8)
    assert at_rest(bench) and bench.scene.circuit.hazards == []


@pytest.mark.parametrize("readout", [SPOT, sweep(0, 12) + 'vt_method = "constant-current"\n'])
def test_it_stops_at_the_first_readout_past_a_shift(path, readout):
    times = "readouts = [100, 1e3, 1e4, 1e5]"
    stored = run(path, f"{STEP}{readout}gate = 20\n{LONG}{times}\nstop.shift = 2")
    assert (shifts(path) > 2).tolist() == [False, False, False, True]
    assert stored.status == "complete"
    assert "the threshold has moved by 2." in stored["s log"].attributes["stopped"]


def test_a_shift_that_can_no_longer_be_found_ends_the_stress(path):
    bench = simulated(BENCH)
    bench.scene.inject("lifted_probe", terminal="drain", at=500)
    with pytest.raises(MeasurementError, match="2 readouts in a row gave no shift"):
        run(
            path, f"{STEP}{SPOT}gate = 20\n{LONG}readouts = {{ step = 400 }}\nstop.shift = 5", bench
        )
    assert len(readouts(read_run(path))[0]) == 4


def test_it_stops_when_the_current_has_fallen(path):
    plan = f"{STEP}gate = 20\ndrain = 1\n{LONG}stop.current_below.drain = 1.4e-6"
    currents = column(run(path, plan), "log", "id")
    assert currents[-2] > 1.4e-6 > currents[-1]


@pytest.mark.parametrize(
    ("fault", "keys", "failure", "end"),
    [
        ("gate_breakdown", "", "the gate has broken down after 2 h 46 min", 1e4),
        ("gate_breakdown", 'stop.breakdown = "stop"', None, 1e4),
        ("gate_breakdown", 'stop = { breakdown = "ignore", current_above.gate = 1e-8 }', None, 1e4),
        ("gate_breakdown", 'stop.breakdown = "ignore"', None, 15e3),
        ("lifted_probe", "", "the drain current fell from", 1e4),
    ],
)
def test_a_device_that_fails_under_stress(path, fault, keys, failure, end):
    plan = f"{STEP}gate = 20\ndrain = 1\nduration = 2e4\nlog_interval = 5000\n{keys}"
    bench = simulated(AGELESS)
    bench.scene.inject(fault, at=7000)
    if failure:
        with pytest.raises(MeasurementError, match=failure):
            run(path, plan, bench)
    else:
        run(path, plan, bench)
    assert column(read_run(path), "log", "t")[-1] == pytest.approx(end)
    assert at_rest(bench)


def test_a_pulse_generator_that_loses_power_is_noticed(path):
    bench = simulated(BENCH, PULSER)
    bench.scene.inject("power_cycle", instrument="gen", at=7000)
    with pytest.raises(InstrumentError, match="gen"):
        run(path, f"{STEP}gate = {{ high = 9, frequency = 1000 }}\n{LONG}", bench)
    assert column(read_run(path), "log", "t")[-1] == pytest.approx(5000)


def test_a_run_that_is_suspended_says_so_and_skips_no_phase(path):
    bench = simulated(AGELESS)
    sleep = bench.clock.sleep

    def oversleep_once(seconds):
        if bench.clock.now() > 50:
            bench.clock.sleep, seconds = sleep, seconds + 250
        sleep(seconds)

    bench.clock.sleep = oversleep_once
    phases = "phase = [{ gate = 5 }, { gate = -5 }, { gate = 2 }]\nduration = 100\n"
    stored = run(path, f"{STEP}spot.gate = 8\nlog_interval = 40\n{phases}", bench)
    (log,) = with_role(stored, "log")
    assert "suspended" in log.warnings[0] and "too long" in log.warnings[1]
    assert list(log["vg"][log["phase"] == 2]) == [-5] * 3
    assert np.diff(readouts(stored)[0])[1:] == pytest.approx([100, 100])
