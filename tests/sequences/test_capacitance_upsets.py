"""Faults, Ctrl-C and leftover settings: the bias ends off, and no unflagged reading is wrong."""

import signal
from tempfile import TemporaryDirectory
from unittest.mock import Mock, patch

import numpy as np
import pytest

import semibench
from semibench import run_sequence
from semibench.errors import InstrumentError
from semibench.sequences import runner
from semibench.sequences.plan import plan_from
from tests.meter_benches import JUNCTION, METERS, is_off, measure, meter_bench, series
from tests.support import example_text, history

UPSETS = ("ctrl-c", "timeout", "garbled", "cut", "disconnect", "power_cycle")


def interrupt_when(bench, condition):
    def observe(*_):
        if condition():
            bench.scene.bus.observers.remove(observe)
            signal.raise_signal(signal.SIGINT)

    bench.scene.bus.observers.append(observe)


def run_with(model, run_by, upset=None, exchange=0):
    bench, rows, error = meter_bench(model, JUNCTION, noise=0), [], None
    states = history(bench)
    if upset == "ctrl-c":
        interrupt_when(bench, lambda: bench.scene.bus.exchanges == exchange)
    elif upset:
        bench.scene.inject(upset, exchange=exchange)
    writer = Mock(checkpoints={}, close=lambda *ending: [])
    table = Mock(append=lambda row, status: status or rows.append(row[:2]))
    writer.begin = lambda *args, **keys: table
    step = {"sequence": "cv", "bias": [-1, -2], "run_by": run_by, "speed": "fast"}
    with patch.multiple(runner, _new_file=lambda *args: writer, check_free=lambda path: None):
        try:
            runner.run_plan(plan_from({"step": [step]}, "plan", ""), bench, "unused.h5")
        except (InstrumentError, KeyboardInterrupt) as caught:
            error = caught
    return bench, [volts["anode"] for volts, _ in states], rows, error


@pytest.mark.parametrize(
    ("model", "run_by"), [("hp4280a", "instrument"), ("hp4280a", "computer"), (METERS[1], "auto")]
)
def test_an_upset_at_any_exchange(model, run_by, stride=6):
    clean, _, expected, error = run_with(model, run_by)
    assert (error, len(expected)) == (None, 2)
    survived = 0
    for exchange in range(1, clean.scene.bus.exchanges + 1):
        for upset in UPSETS[exchange % stride :: stride]:
            bench, volts, rows, error = run_with(model, run_by, upset, exchange)
            case = f"{upset} at exchange {exchange}: {error}"
            assert upset == "disconnect" or is_off(bench), case
            assert all(-2.001 <= each <= 0.001 for each in volts), case
            assert rows == (expected[: len(rows)] if error else expected), case
            assert (upset == "ctrl-c") == isinstance(error, KeyboardInterrupt), case
            survived += upset in ("timeout", "garbled", "cut") and not error
    assert survived > 0.6 * clean.scene.bus.exchanges * 3 / stride


def test_a_c_t_run_on_a_meter_that_lost_its_bias_is_not_taken_for_good(tmp_path):
    bench = meter_bench("hp4280a")
    meter = bench.scene.responders["meter"]
    bench.scene.bus.observers.append(lambda _, __, data: b"IB5" in data and meter.power_cycle())
    with pytest.raises(InstrumentError, match="0 V in place of 3 V"):
        measure(bench, tmp_path, "ct", initial=-1, bias=3, times=[1, 2])
    assert not semibench.read(tmp_path / "0.h5")[0].complete


def test_ctrl_c_keeps_what_the_4280a_has_buffered_and_the_run_resumes(tmp_path):
    plan, out = tmp_path / "plan.toml", tmp_path / "run.h5"
    plan.write_text(example_text("mos-cv", "plan.toml"), encoding="utf-8")
    bench = meter_bench("hp4280a")
    states = history(bench)
    interrupt_when(bench, lambda: states and states[-1][0]["gate"] < -4)
    with pytest.raises(KeyboardInterrupt):
        semibench.run_plan(plan, bench, out=out)
    assert is_off(bench)
    assert np.abs(np.diff([volts["gate"] for volts, _ in states])).max() <= 1
    assert semibench.read(out)["cv"]["v"][-1] == pytest.approx(-4, abs=0.11)
    run = semibench.run_plan(plan, meter_bench("hp4280a"), out=out, resume=True)
    assert [(len(m), m.complete) for m in run][2:] == [(161, True), (160, True)]


LCR_LEFTOVERS = (
    b"OUTP:HPOW 1\nBIAS:VOLT 2;STAT 1;:VOLT 2;:FREQ 50;:FUNC:IMP ZTD;IMP:RANG 1e5\n"
    b"FORM REAL,64;:COMP ON;:TRIG:SOUR HOLD;DEL 30;:CORR:OPEN:STAT 1;:CORR:OPEN;*WAI\n"
    b"DISP:PAGE LIST;:LIST:FREQ 20,30;:TRIG;:FETC?\nNONSENSE\n"
)
LEFTOVERS = {
    "hp4280a": b"FN3, GN, RA0, RM1, BN, PS-9, PP-1, PE1, PD5, IB3, VO1, BL0, SW1, ID?\r\n",
    "agilent4284a": LCR_LEFTOVERS,
    "keysighte4980a": LCR_LEFTOVERS,
}


@pytest.mark.parametrize("model", METERS)
def test_a_meter_left_in_an_odd_state_gives_the_same_data(tmp_path, model):
    benches = [meter_bench(model, JUNCTION, noise=0) for _ in range(2)]
    benches[1].scene.responders["meter"].receive(LEFTOVERS[model])
    benches[1].clock.sleep(61 if model != "hp4280a" else 7)
    assert not is_off(benches[1])
    fresh, odd = (measure(bench, tmp_path, bias=series(0, -2, 0.5))[0] for bench in benches)
    for column in "vcg":
        assert odd[column] == pytest.approx(fresh[column], rel=1e-9, abs=0)
    assert is_off(benches[1])


@pytest.mark.parametrize(("model", "really"), [METERS[:2], METERS[1::-1], METERS[1:]])
def test_another_meter_at_the_address_is_refused(model, really):
    with pytest.raises(InstrumentError, match=r"something else|belongs to a"):
        meter_bench(model, instruments={"meter": {"model": really}}).open()


def test_a_cut_reply_never_changes_the_frequency():
    clean = meter_bench(METERS[1], JUNCTION)
    asked = []
    bus = clean.scene.bus
    bus.observers.append(lambda _, __, data: b"FREQ?" in data and asked.append(bus.exchanges))
    assert frequencies(clean) == {1e6} and asked
    bench = meter_bench(METERS[1], JUNCTION)
    bench.scene.inject("cut", exchange=asked[-1])
    assert frequencies(bench) == {1e6}


def frequencies(bench):
    with TemporaryDirectory() as folder:
        run = run_sequence(bench, "cv", bias=[-1, -2], frequency="1 MHz", out=f"{folder}/a.h5")
    return {curve.conditions["f"] for curve in run[0].curves()}
