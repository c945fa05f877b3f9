"""The folder of locks, as another user of the PC may have left it."""

from pathlib import Path

import pytest

from semibench.drivers import locks
from semibench.drivers.clock import RealClock
from semibench.drivers.interrupts import Interrupted

ADDRESSES = ["GPIB0::16::INSTR"]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    monkeypatch.setattr(locks, "_POLL_INTERVAL", 0.002)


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
