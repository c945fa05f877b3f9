import re
from contextlib import contextmanager

import pytest
from pyvisa import VisaIOError

from tests.support import example_text, visa


@contextmanager
def controller(model):
    keys = {
        "instruments.t.model": f"lakeshore{model}",
        "instruments.t.resource": "GPIB0::12::INSTR",
    }
    with visa(example_text("tft"), keys) as manager:
        unit = manager.open_resource("GPIB0::12::INSTR", read_termination="\r\n")
        yield unit, manager.visalib.simulation.clock.sleep


def test_the_331_reads_the_first_number_as_its_range():
    with controller(331) as (unit, _):
        assert re.fullmatch(r"LSCI,MODEL331S,\d{6},\d{6}", unit.query("*IDN?"))
        assert re.fullmatch(r"\+\d{3}\.\d\d", unit.query("KRDG? A"))
        unit.write("RANGE 1,0")
        assert unit.query("RANGE?") == "1"


def test_chains_and_the_event_register():
    with controller(336) as (unit, _):
        unit.write("")
        assert unit.query("*ESR?") == "128"
        assert unit.query("setp 1 310;:SETP? 1;*ESR?") == "+310.00;000"
        assert unit.query("RANGE 3,2;*ESR?;CMODE 1,1;*ESR?") == "016;032"
        assert len(unit.query("KRDG? 0").split(",")) == 4
        with pytest.raises(VisaIOError):
            unit.query("KRDG? E")


def test_a_set_point_does_nothing_until_the_heater_is_on_and_moves_during_a_ramp():
    with controller(335) as (unit, wait):
        unit.write("SETP 1,320")
        wait(600)
        assert float(unit.query("KRDG? A")) == pytest.approx(300, abs=0.02)
        unit.write("RAMP 1,1,10;SETP 1,340;RANGE 1,2")
        wait(60)
        assert unit.query("SETP? 1;RAMPST? 1") == "+330.00;1"
        wait(600)
        assert float(unit.query("CRDG? A")) == pytest.approx(66.85, abs=0.02)
        # 40 K over 100 K/W, of 5 W.
        assert unit.query("HTR? 1") == "+008.0"


def test_the_temperature_limit_shuts_the_heater_off():
    with controller(336) as (unit, wait):
        unit.write("TLIMIT A,330;SETP 1,400;RANGE 1,2")
        wait(3000)
        assert unit.query("RANGE? 1") == "0"
        assert float(unit.query("KRDG? A")) < 301


def test_an_enabled_event_shows_in_the_status_byte():
    with controller(336) as (unit, _):
        unit.write("*CLS;*ESE 32;*SRE 32;WRONG")
        assert unit.query("*ESE?;*STB?") == "032;096"
