import shutil
import subprocess

import numpy as np
import pytest

from semibench.physics.rc_line import RcLine
from semibench.physics.tft_transient import TftLine, front_constant, meeting_time
from tests.analysis.transient.traces import (
    LONG,
    SMALL,
    VT,
    K,
    device,
    half_channel,
    overlap,
    solved_front_constant,
    trapezoid,
)


@pytest.mark.parametrize("gamma", K)
def test_the_similarity_solution_gives_the_table_of_k(gamma):
    assert front_constant(gamma) == pytest.approx(K[gamma], rel=2e-4)


@pytest.mark.parametrize("gamma", K)
def test_the_front_in_the_solved_line_gives_the_table_of_k(gamma):
    assert solved_front_constant(gamma) == pytest.approx(K[gamma], rel=0.01)


def test_two_equal_fronts_meet_in_a_quarter_of_the_delay():
    assert meeting_time(0.4, 1.0) == pytest.approx(meeting_time(0.4) / 4)


@pytest.mark.parametrize(("vd", "rise"), [(0, 1e-7), (0, 50e-6), (2, 5e-6), (-3, 50e-6)])
def test_the_terminal_currents_add_up_to_the_charge_in_the_channel(vd, rise):
    t, vg, _ = trapezoid(rise)
    t, vg = t[:1000], vg[:1000]
    line = device(LONG)
    currents = line.currents(t, vg, vd)
    delivered = -np.trapezoid(currents.drain + currents.source, t)
    in_channel = delivered - 2 * overlap(LONG) * (vg[-1] - vg[0])
    assert in_channel == pytest.approx(currents.channel_charge[-1], rel=1e-3, abs=0)


def test_a_period_of_a_train_returns_all_the_charge_that_it_took():
    t, vg, _ = trapezoid()
    currents = device(LONG).currents(t, vg, 0.0, periodic=True)
    assert abs(np.trapezoid(currents.gate, t)) < 1e-3 * currents.channel_charge.max()


def test_the_solution_converges_as_cells_are_added():
    ends = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 0.0]])
    stored = [
        RcLine(1.0, 0.4, cells).solve(np.array([0, 1e-4, 0.3]), ends).stored[-1]
        for cells in (5, 10, 20, 40, 320)
    ]
    errors = np.abs(np.array(stored[:-1]) / stored[-1] - 1)
    assert np.all(errors[1:] < 0.5 * errors[:-1])
    assert errors[-1] < 1e-3


@pytest.mark.parametrize("vd", [0.0, 1.0, 2.5, 8.0])
def test_slow_edges_give_the_meyer_capacitances(vd):
    # Meyer's forms are for γ = 0, and count the charge of the gate as each electrode moves.
    line = TftLine(VT, 0.0, k=1e-7, channel_capacitance=1e-12)
    a, b = 4.0, max(4.0 - vd, 0.0)
    meyer = 2 / 3 * (1 - b**2 / (a + b) ** 2), 2 / 3 * (1 - a**2 / (a + b) ** 2)
    t = np.linspace(0, 1e-2, 41)
    ramp = 10 * (t - t[20])
    by_source = line.currents(t, VT + a, vd, ramp).gate[20] / -10
    by_drain = line.currents(t, VT + a, vd + ramp).gate[20] / -10
    assert (by_source / 1e-12, by_drain / 1e-12) == pytest.approx(meyer, abs=0.005)


def test_each_electrode_sees_half_of_the_channel_and_its_overlap():
    t, vg, slope = trapezoid(5e-3)
    currents = device(SMALL).currents(t, vg, 0.0, periodic=True)
    off, on = (np.flatnonzero(vg > level)[0] for level in (-2, 4.5))
    for current in (currents.drain, currents.source):
        assert -current[off] / slope[off] == pytest.approx(overlap(SMALL), rel=2e-3, abs=0)
        whole = overlap(SMALL) + half_channel(SMALL)
        assert -current[on] / slope[on] == pytest.approx(whole, rel=2e-3, abs=0)


@pytest.mark.parametrize("times", [[0.0], [0.0, 0.0], [1.0, 0.0], [0.0, np.nan]])
def test_times_that_do_not_rise_are_refused(times):
    with pytest.raises(ValueError, match="must rise"):
        device(SMALL).currents(times, 5.0, 0.0)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_a_chain_of_ngspice_transistors_gives_the_same_turn_on(tmp_path):
    count, channel = 40, 4e-12
    cards = ["chain", "vg g 0 pwl(0 0 1u 0 2u 6.8)", f"vd n{count} 0 8", "vs n0 0 0"]
    cards.append(f".model part nmos level=1 vto={VT} kp={2e-8 * count} is=0")
    for i in range(count):
        cards.append(f"m{i} n{i + 1} g n{i} 0 part w=1u l=1u")
    for i in range(1, count):
        cards.append(f"c{i} g n{i} q='{channel / count}*max(v(g,n{i})-{VT},0)'")
        cards.append(f"cs{i} n{i} 0 1e-19")
    cards += [".control", "tran 0.1u 60u", "wrdata out.txt i(vd)", "quit", ".endc", ".end"]
    (tmp_path / "chain.cir").write_text("\n".join(cards), encoding="utf-8")
    subprocess.run(["ngspice", "-b", "chain.cir"], cwd=tmp_path, check=True, capture_output=True)
    times, current = np.loadtxt(tmp_path / "out.txt").T
    t = np.linspace(0, 60e-6, 601)
    line = TftLine(VT, 0.0, k=2e-8, channel_capacitance=channel)
    ours = line.currents(t, np.interp(t, [1e-6, 2e-6], [0, 6.8]), 8.0).drain
    theirs = np.interp(t, times, -current)
    assert np.abs(ours - theirs)[30:].max() < 0.04 * theirs[-1]
