from pathlib import Path

import pytest

from semibench.cli import main
from tests.smu_benches import SMU_BENCHES
from tests.support import EXAMPLES, served


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def doctor(capsys, example, *arguments):
    status = main(["doctor", str(EXAMPLES / example / "bench.toml"), "--simulate", *arguments])
    return status, capsys.readouterr().out


def test_it_says_which_visa_there_is(capsys):
    assert main(["doctor"]) == 0
    text = capsys.readouterr().out
    assert "pyvisa-py" in text
    assert "VISA library" in text


def test_it_identifies_instruments_with_every_output_off(tmp_path, capsys):
    with served(SMU_BENCHES["236"], tmp_path) as (simulation, bench):
        sent = []
        simulation.bus.observers.append(lambda name, operation, data: sent.append(data))
        assert main(["doctor", str(bench)]) == 0
    assert capsys.readouterr().out.count("is Keithley 236A10") == 2
    assert set(sent) == {b"", b"Y0U0X", b"N0X", b"U3X"}


def test_it_reports_each_instrument_and_fails_for_a_wrong_one(capsys):
    status, text = doctor(capsys, "tft", "--set", "simulation.instruments.smu2.model=keithley238")
    assert status == 1
    assert "ok      smu1" in text
    assert "failed  smu2" in text


@pytest.mark.parametrize("example", ["tft-4200", "mos-cv", "transient", "schottky", "radiation"])
def test_the_exercise_passes_on_an_open_fixture_and_is_recorded(capsys, example):
    status, text = doctor(capsys, example, "--exercise", "open")
    assert status == 0, text
    (recording,) = Path().glob("semibench-exercise-*.txt")
    assert recording.read_text(encoding="ascii").endswith("end\n")


@pytest.mark.parametrize(("ohms", "status"), [("10 kohm", 0), ("22 kohm", 1)])
def test_the_exercise_tells_a_resistor_from_another(capsys, ohms, status):
    resistor = ("--set", "device.kind=resistor", "--set", "simulation={}")
    assert doctor(capsys, "diode", *resistor, "--exercise", f"anode={ohms}")[0] == status
