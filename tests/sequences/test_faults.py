"""A fault, or Ctrl-C, at every bus exchange of a short plan in turn."""

import pytest

from tests.sequences.upsets import PLANS, UPSETS, check_every_exchange, run_with
from tests.smu_benches import SMU_BENCHES
from tests.support import history, simulated


@pytest.mark.parametrize("run_by", PLANS)
@pytest.mark.parametrize("smu", SMU_BENCHES)
def test_no_fault_harms_the_device_or_falsifies_a_reading(smu, run_by):
    """The faults take turns here; benchmarks/faults.py tries each of them at each exchange."""
    endings = check_every_exchange(SMU_BENCHES[smu], run_by, UPSETS, stride=len(UPSETS))
    assert {"complete", "failed", "interrupted"} <= set(endings)


@pytest.mark.parametrize("smu", SMU_BENCHES)
def test_ctrl_c_in_an_instrument_s_sweep_keeps_what_it_has_measured(smu):
    clean, *_ = run_with(SMU_BENCHES[smu], "instrument")
    counts = [
        len(run_with(SMU_BENCHES[smu], "instrument", "ctrl-c", exchange)[2].rows)
        for exchange in range(1, clean.scene.bus.exchanges, 6)
    ]
    assert counts == sorted(counts)
    assert (counts[0], counts[-1]) == (0, 2)


def test_a_source_that_must_be_dropped_first_gets_room_within_the_limit_of_its_pair():
    bench = simulated(SMU_BENCHES["236"], {"limits.gate-drain.voltage": 8})
    states = history(bench)
    with bench:
        bench.apply(gate=12, drain=8)
        bench.scene.inject("timeout", instrument="smu2", count=2)
    assert max(volts["gate"] - volts["drain"] for volts, _ in states) <= 8.001
