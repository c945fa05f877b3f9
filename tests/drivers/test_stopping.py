"""A runner in a process of its own, stopped under bias in each way, on a served bench."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import semibench
from semibench.cli import main
from semibench.config.bench_file import parse_bench
from semibench.drivers import guard
from semibench.errors import InstrumentError
from tests.smu_benches import SMU_BENCHES
from tests.support import served

PLAN = '[[step]]\nsequence = "transfer"\ngate = [10, 11]\ndrain = 5\nhold = "30 d"\n'
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def levels(simulation):
    drives = simulation.circuit.drives
    return [round(drives[name].level, 3) for name in ("smu1", "smu2")]


@contextmanager
def under_bias(folder, plan=PLAN):
    (folder / "plan.toml").write_text(plan, encoding="utf-8")
    with served(SMU_BENCHES["236"], folder, speed=200) as (simulation, bench):
        command = ["run", "plan.toml", "--bench", bench.name, "--out", "run.h5"]
        with subprocess.Popen(
            [sys.executable, "-m", "semibench", *command], cwd=folder, stderr=subprocess.PIPE
        ) as runner:
            try:
                wait_for(lambda: runner.poll() is not None or levels(simulation) == [10, 5])
                assert runner.poll() is None, runner.stderr.read()
                yield runner, simulation, bench
            finally:
                runner.kill()


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_ramps_down_and_leaves_a_run_that_says_so(tmp_path, name):
    with under_bias(tmp_path) as (runner, simulation, _):
        gate = []
        simulation.circuit.observers.append(lambda point: gate.append(round(point.volts["gate"])))
        runner.send_signal(getattr(signal, name))
        assert runner.wait() == 1
        assert name.encode() in runner.stderr.read()
        assert levels(simulation) == [0, 0]
    assert set(gate) >= set(range(10))
    assert semibench.read(tmp_path / "run.h5").status == "interrupted"


def test_the_guard_turns_off_what_a_killed_runner_left_on(tmp_path):
    with under_bias(tmp_path) as (runner, simulation, _):
        runner.kill()
        assert b"Every output is off" in runner.stderr.read()
        assert levels(simulation) == [0, 0]


def test_the_guard_waits_for_a_port_that_outlives_the_runner(monkeypatch):
    waited = []

    def make_all_safe(file):
        if sum(waited) < 2:
            raise InstrumentError("the port is in use")

    monkeypatch.setattr(time, "sleep", waited.append)
    monkeypatch.setattr(guard, "make_all_safe", make_all_safe)
    assert guard._turn_off(None, []) == "Every output is off."


def test_the_guard_does_not_repeat_the_runner_s_warnings(tmp_path, capfd):
    with served(SMU_BENCHES["236"], tmp_path) as (_, path):
        with pytest.warns(UserWarning, match="no unit"):
            file = parse_bench(path.read_text(encoding="utf-8"), path.name, {"device.width": 100})
        with guard.Guard(file):
            assert capfd.readouterr().err == ""


def test_a_plan_can_hold_its_bias_and_off_then_ends_it(tmp_path):
    with under_bias(tmp_path, "hold_on_crash = true\n" + PLAN) as (runner, simulation, bench):
        runner.kill()
        assert b"guard" not in runner.stderr.read()
        assert main(["off", str(bench), "--set", "instruments.smu1.model=none"]) == 2
        assert levels(simulation) == [10, 5]
        assert main(["off", str(bench)]) == 0
        assert levels(simulation) == [0, 0]


def test_a_second_run_is_refused_and_off_stops_the_first(tmp_path, capsys):
    with under_bias(tmp_path) as (runner, simulation, bench):
        assert main(["run", str(tmp_path / "plan.toml"), "--bench", str(bench)]) == 1
        assert "in use by another" in capsys.readouterr().err
        assert levels(simulation) == [10, 5]
        assert main(["off", str(bench)]) == 0
        assert levels(simulation) == [0, 0]
        assert b"stopped by semibench off" in runner.stderr.read()
        assert runner.wait() == 1
