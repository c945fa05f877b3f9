"""The folder of locks, and the request to stop that is left in it."""

import os
import time
from pathlib import Path

import pytest

from semibench.drivers import clock, locks
from semibench.drivers.clock import RealClock
from semibench.drivers.interrupts import Interrupted, current_shield
from tests.smu_benches import SMU_BENCHES, outputs_at_rest
from tests.support import history, simulated

ADDRESSES = ["GPIB0::16::INSTR"]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    monkeypatch.setattr(locks, "_POLL_INTERVAL", 0.002)


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def refuse(*arguments, **options):
    raise PermissionError(13, "Access is denied")


def test_only_a_request_made_during_the_run_stops_it(monkeypatch):
    assert locks.ask_holders_to_stop(ADDRESSES, 0)
    monkeypatch.setattr(Path, "unlink", refuse)
    with locks.holding(ADDRESSES):
        RealClock().sleep(0.05)
        assert not locks.ask_holders_to_stop(ADDRESSES, 0)
        with pytest.raises(Interrupted, match="semibench off"):
            RealClock().sleep(30)


def test_a_folder_that_cannot_be_written_does_not_keep_outputs_on(monkeypatch):
    monkeypatch.setattr(Path, "mkdir", refuse)
    assert not locks.ask_holders_to_stop(ADDRESSES, 0)


@pytest.mark.parametrize("goes_on", [False, True])
def test_a_script_that_slept_through_off_never_puts_its_bias_back(monkeypatch, goes_on):
    monkeypatch.setattr(locks, "_TIME_TO_RAMP", 0.01)
    bench = simulated(SMU_BENCHES["4200"])
    bench.while_open.append(lambda: locks.holding(ADDRESSES))
    with pytest.raises(Interrupted, match="semibench off"), bench:
        bench.apply(gate=5, drain=2)
        bench.rack.instruments["analyzer"].make_safe()
        states = history(bench)
        locks.ask_holders_to_stop(ADDRESSES, 0)
        wait_for(lambda: current_shield().overruled)
        if goes_on:
            with pytest.raises(Interrupted):
                bench.apply(gate=6)
            bench.measure("drain")
    assert all(abs(volts["gate"]) < 0.01 for volts, _ in states)
    with bench:
        bench.apply(gate=1)
        assert not outputs_at_rest(bench)


def test_a_held_lock_never_looks_forgotten(monkeypatch, tmp_path):
    monkeypatch.setattr(locks, "_REFRESH_INTERVAL", 0)
    with locks.holding(ADDRESSES):
        (lock,) = tmp_path.glob("*/*.lock")
        os.utime(lock, (0, 0))
        wait_for(lambda: lock.stat().st_mtime > 0)


def test_the_clock_counts_the_time_for_which_the_computer_slept(monkeypatch):
    real, asleep = RealClock(), clock._time_asleep
    began = real.now()
    monkeypatch.setattr(clock, "_time_asleep", lambda: asleep() + 7200)
    monkeypatch.setattr(clock, "_TIME_TO_HEAR", 0)
    real.sleep(3600)
    assert real.now() - began == pytest.approx(7200, rel=0.01)
