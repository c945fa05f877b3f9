from pathlib import Path

import numpy as np
import pytest

import semibench
from semibench.cli import main
from semibench.examples import example_names

PLAN = '[[step]]\nsequence = "transfer"\ngate = [0, 1, 2]\ndrain = "50 mV"\nhold = 1\n'


def assert_same_data(first, second):
    assert [m.name for m in first] == [m.name for m in second]
    for one, other in zip(first, second, strict=True):
        assert one.conditions == other.conditions
        np.testing.assert_array_equal(one.status, other.status)
        for column in one.units:
            np.testing.assert_array_equal(one[column], other[column])


@pytest.fixture
def recorded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    semibench.copy_example("tft", ".")
    Path("plan.toml").write_text(PLAN, encoding="utf-8")
    faults = 'simulation.faults=[{kind="timeout",exchange=60},{kind="garbled",exchange=80}]'
    command = ["run", "plan.toml", "--simulate", "--set", faults, "--record", "bus.txt"]
    assert main([*command, "--out", "first.h5"]) == 0
    return Path("bus.txt")


def replay(capsys):
    capsys.readouterr()
    status = main(["run", "plan.toml", "--replay", "bus.txt", "--out", "again.h5"])
    return status, capsys.readouterr().err


@pytest.mark.parametrize("example", example_names())
def test_every_example_replays_to_identical_data(demo, tmp_path, example):
    folder = demo(example)
    bench = semibench.open_bench(folder / "bench.toml", replay=folder / "recording.txt")
    again = semibench.run_plan(folder / "plan.toml", bench, out=tmp_path / "again.h5")
    assert again.simulated
    assert_same_data(semibench.read(folder / "run.h5"), again)


def test_errors_polls_and_clears_are_recorded_and_replayed(recorded, capsys):
    text = recorded.read_text(encoding="ascii")
    assert all(part in text for part in (" clear\n", " poll -> ", "!timeout", r"\u00fe?"))
    recorded.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert replay(capsys)[0] == 0
    assert_same_data(semibench.read("first.h5"), semibench.read("again.h5"))


@pytest.mark.parametrize(
    ("plan", "then", "now"),
    [
        (PLAN.replace("1, 2]", "1, 1.5]"), 'smu1 write "B2,,0H0X"', 'smu1 write "B1.5,,0H0X"'),
        (PLAN.replace("hold = 1", "hold = 0.5"), "wait 1", "wait 0.5"),
        (PLAN.replace("[0, 1, 2]", "[0, 1, 2, 3]"), "smu2", "smu1"),
        (PLAN + PLAN, "clear", "write"),
    ],
)
def test_a_changed_plan_stops_at_the_first_difference(recorded, capsys, plan, then, now):
    Path("plan.toml").write_text(plan, encoding="utf-8")
    status, text = replay(capsys)
    before, _, after = text.partition("Now: ")
    assert status == 1
    assert "differs from bus.txt at line" in before
    assert then in before
    assert now in after
    assert "bias" not in text


@pytest.mark.parametrize("share", [0.02, 0.3, 0.6, 0.9, 0.9995])
def test_a_cut_recording_is_an_error(recorded, capsys, share):
    whole = recorded.read_bytes()
    recorded.write_bytes(whole[: int(share * len(whole))])
    status, text = replay(capsys)
    assert status == 1
    assert "bus.txt is cut short at line" in text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("semibench recording", "notes", "not a recording"),
        ("recording 1", "recording 2", "a later semibench"),
        ('"236A10  \\r\\n"', "236", "line 5 is damaged"),
        (" clear", "", "line 3 is damaged"),
    ],
)
def test_a_damaged_recording_is_bad_input(recorded, capsys, old, new, cause):
    recorded.write_text(recorded.read_text("ascii").replace(old, new, 1), encoding="ascii")
    status, text = replay(capsys)
    assert (status, cause in text) == (2, True)


def test_a_recording_is_never_overwritten(recorded):
    before = recorded.read_bytes()
    assert main(["run", "plan.toml", "--simulate", "--record", "bus.txt"]) == 2
    assert recorded.read_bytes() == before
