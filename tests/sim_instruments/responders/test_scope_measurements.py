"""The oscilloscopes set themselves up on a generator's signal, and measure it."""

from contextlib import contextmanager

import pytest

from tests.support import visa
from tests.waveform_benches import BENCH, SCOPES

PULSE = "FUNC PULS;:FREQ 1e6;:FUNC:PULS:WIDT 3e-7;TRAN 8e-8;:VOLT:HIGH 3;LOW -1"
SINE = "APPL:SIN 50,0.4,0.1"
SET_UP = {SCOPES[0]: "HEAD 0;:CH1:PRO 1;:AUTOSET EXECUTE", SCOPES[1]: ":AUToscale"}


@contextmanager
def watching(signal, model):
    with visa(BENCH, {"instruments.scope.model": model}) as manager:
        manager.open_resource("GPIB0::10::INSTR").write(f"OUTP:LOAD INF;:{signal};:OUTP ON")
        scope = manager.open_resource("GPIB0::1::INSTR", read_termination="\n")
        scope.write(SET_UP[model])
        yield scope


@pytest.mark.parametrize("model", SCOPES)
@pytest.mark.parametrize(
    ("signal", "words", "value", "error"),
    [
        (PULSE, ("FREQ", "FREQ?"), 1e6, 5e3),
        (PULSE, ("PWI", "PWID?"), 3e-7, 5e-9),
        (PULSE, ("NWI", "NWID?"), 7e-7, 5e-9),
        (PULSE, ("RIS", "RIS?"), 8e-8, 5e-9),
        (PULSE, ("FALL", "FALL?"), 8e-8, 5e-9),
        (PULSE, ("MAXI", "VMAX?"), 3, 0.15),
        (PULSE, ("MINI", "VMIN? CHAN1"), -1, 0.15),
        (SINE, ("PK2pk", "VPP?"), 0.4, 0.025),
        (SINE, ("PERIod", "PER?"), 0.02, 2e-4),
        (SINE, ("MEAN", "VAV?"), 0.1, 2e-3),
        (SINE, ("CRMs", "VRMS? CYCL,DC,CHAN1"), (0.1**2 + 0.2**2 / 2) ** 0.5, 2e-3),
    ],
)
def test_a_measurement_is_that_of_the_generator_s_settings(model, signal, words, value, error):
    query = f"MEASU:IMM:TYP {words[0]};VAL?" if model == SCOPES[0] else f":MEAS:{words[1]}"
    with watching(signal, model) as scope:
        assert float(scope.query(query)) == pytest.approx(value, abs=error)
        assert int(scope.query("*ESR?")) & 63 == 0


@pytest.mark.parametrize(
    ("setup", "event"),
    [("TYP NONE", 2231), ("TYP MEAN;SOU CH3", 2225), ("TYP FREQ;:HOR:SCA 1e-3", 2200)],
)
def test_a_tektronix_says_why_it_cannot_measure(setup, event):
    with watching(SINE, SCOPES[0]) as scope:
        assert scope.query(f"MEASU:MEAS5:{setup};:MEASU:MEAS5:VAL?") == "9.9E37"
        assert scope.query("*ESR?;ALLEV?").split(";")[1].startswith(f"{event},")


def test_an_infiniivision_gives_no_number_that_it_could_not_measure():
    with watching(PULSE, SCOPES[1]) as scope:
        assert float(scope.query(":MEAS:VAMP?")) == pytest.approx(4, abs=0.04)
        assert float(scope.query(":WAV:POIN 300;POIN?")) == len(
            scope.query_binary_values(":WAV:DATA?", "B")
        )
        assert scope.query(":CHAN1:IMP FIFT;IMP?;:SYST:ERR?").startswith("ONEM;-221,")
        assert float(scope.query(":CHAN1:SCAL 0.1;:MEAS:VPP?")) == 9.9e37
        assert float(scope.query(":MEAS:VPP? CHAN3")) == 9.9e37


def test_an_ac_coupled_trigger_counts_from_the_mean():
    with watching("APPL:SIN 1e3,1,3", SCOPES[1]) as scope:
        scope.write(":TRIG:SWE NORM;COUP AC;LEV 0;:DIG;:WAV:FORM ASC")
        volts = scope.query(":WAV:DATA?")[10:].split(",")
        assert float(volts[500]) == pytest.approx(3, abs=0.05)
