"""Runs a short plan with a fault, or Ctrl-C, at one bus exchange, and checks what must hold."""

import signal
from unittest.mock import Mock, patch

import pytest

from semibench.errors import InstrumentError
from semibench.sequences import runner
from semibench.sequences.plan import plan_from
from tests.smu_benches import outputs_at_rest
from tests.support import history, simulated

UPSETS = ("ctrl-c", "timeout", "garbled", "cut", "disconnect", "power_cycle")
LIMITS = {"gate": 2.5, "drain": 2, "gate-drain": 2}
PLANS = {
    run_by: {"sequence": "output", "gate": 2.5, "drain": [1, 2], "run_by": run_by, "measure": read}
    for run_by, read in (("computer", ["drain", "gate"]), ("instrument", ["drain"]))
}


class Writer:
    """Keeps the rows in memory; run files have their own tests."""

    def __init__(self):
        self.rows, self.status, self.checkpoints = [], None, {}
        self.checkpoint = self.event = lambda *args, **keys: None

    def begin(self, *args, **keys):
        return Mock(append=lambda row, status: self.rows.append((*row[:2], status)))

    def close(self, status, message):
        self.status = status
        return []


def run_with(text, run_by, upset=None, exchange=0):
    overrides = {f"limits.{key}.voltage": volts for key, volts in LIMITS.items()}
    bench = simulated(text, {**overrides, "simulation.noise": 0})
    bus, states, writer, error = bench.scene.bus, history(bench), Writer(), None
    if upset == "ctrl-c":
        bus.observers.append(
            lambda *_: bus.exchanges == exchange and signal.raise_signal(signal.SIGINT)
        )
    elif upset:
        bench.scene.inject(upset, exchange=exchange)
    with patch.multiple(runner, _new_file=lambda *args: writer, check_free=lambda path: None):
        try:
            runner.run_plan(plan_from({"step": [PLANS[run_by]]}, "plan", ""), bench, "unused.h5")
        except (InstrumentError, KeyboardInterrupt) as caught:
            error = caught
    bench.clock.sleep(10)
    return bench, states, writer, error


def check_every_exchange(text, run_by, upsets, stride=1):
    """Each exchange gets every ``stride``-th upset, in rotation. Returns how the runs ended."""
    clean, _, expected, error = run_with(text, run_by)
    assert (error, expected.status, len(expected.rows)) == (None, "complete", 2)
    endings = []
    for exchange in range(1, clean.scene.bus.exchanges + 1):
        for upset in upsets[exchange % stride :: stride]:
            bench, states, writer, error = run_with(text, run_by, upset, exchange)
            case = f"{upset} at exchange {exchange}: {error}"
            assert outputs_at_rest(bench, except_for=bench.scene.bus.disconnected), case
            # A source that has lost power falls to zero, which no computer can prevent.
            between = LIMITS["gate"] if upset in ("power_cycle", "disconnect") else 2
            for volts, amps in states:
                assert abs(volts["gate"]) <= 2.501 and abs(volts["drain"]) <= 2.001, case
                assert abs(volts["gate"] - volts["drain"]) <= between + 0.001, case
                assert abs(amps["drain"]) <= 1e-3, case
            for row, true in zip(writer.rows, expected.rows, strict=writer.status == "complete"):
                assert row == pytest.approx(true, rel=1e-3, abs=1e-13), case
            assert len(writer.rows) <= 2, case
            assert (upset == "ctrl-c") == isinstance(error, KeyboardInterrupt), case
            assert error or writer.status == "complete", case
            endings.append(writer.status)
    return endings
