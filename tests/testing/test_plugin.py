"""The fixtures, as a user's own tests get them from the installed package."""

import time

import pytest
import pyvisa

import semibench
from tests.support import EXAMPLES


@pytest.fixture
def bench_file():
    return EXAMPLES / "tft" / "bench.toml"


def on_current(bench):
    bench.apply(gate=10, drain=0.05)
    return bench.measure("drain").current


@pytest.mark.parametrize("bench_overrides", [{"simulation.vt": 20}])
def test_a_bench_with_overrides(simulated_bench, simulation):
    assert abs(on_current(simulated_bench)) < 1e-12
    assert sorted(simulation.live_outputs()) == ["smu1", "smu2"]


def test_a_fault(simulated_bench, inject_fault):
    inject_fault("lifted_probe", terminal="drain")
    assert abs(on_current(simulated_bench)) < 1e-12


def test_a_plain_pyvisa_script_needs_no_change(simulated_visa, virtual_clock, simulation):
    manager = pyvisa.ResourceManager()
    manager.open_resource("GPIB0::16::INSTR").write("B10,0,0N1X")
    time.sleep(86400)
    assert virtual_clock.now() > 86400
    assert simulation.live_outputs() == ["smu1"]


def test_a_replay(bench_file, replayed_bench, tmp_path):
    with semibench.open_bench(bench_file, simulate=True, record=tmp_path / "bus.txt") as bench:
        recorded = on_current(bench)
    assert on_current(replayed_bench(tmp_path / "bus.txt")) == recorded
