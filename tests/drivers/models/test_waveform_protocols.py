"""The waveform drivers alone, held to exact bytes."""

import struct

import numpy as np
import pytest

from semibench.drivers.roles.oscilloscope import ScopeSetup, Screen, Trigger, Window
from semibench.drivers.roles.pulser import Trapezoid
from semibench.errors import BusError, InstrumentError, LimitError
from tests.support import CLEAR, scripted

NO_ERROR = (b"SYST:ERR?\n", b'+0,"No error"\n')
DONE = (b"*OPC?\n", b"1\n")
SETUP = ScopeSetup({2: Screen(-0.3, 0.5)}, Window(-1e-4, 3e-4), Trigger(2, 0.25, False), 16)


def lines(text, end="\n"):
    return [f"{line.strip()}{end}".encode() for line in text.split("|")]


def connected(model, identity, **options):
    unit, script = scripted(model, **options)
    with script.expect(CLEAR, (b"*IDN?\n", identity + b"\n"), b"*CLS\n"):
        unit.connect(lambda address: script)
    return unit, script


def test_33220a_pulse_sets_the_load_first_and_the_function_last():
    unit, script = connected("agilent33220a", b"Agilent Technologies,33220A,MY44047452,2.07")
    output = unit.port("")
    with script.expect(
        *(b"*RST;*CLS\n", DONE, *lines("OUTP:LOAD INF | FUNC DC | VOLT 0.02 | VOLT:OFFS 0")),
        *(NO_ERROR, b"OUTP ON\n", NO_ERROR, (b"OUTP?\n", b"1\n"), (b"*ESR?\n", b"+0\n")),
    ):
        output.turn_on()
    with script.expect(
        *lines("FUNC DC | FUNC:PULS:TRAN 5e-09 | PULS:PER 1e-06"),
        *((b"SYST:ERR?\n", b'-221,"Settings conflict"\n'), NO_ERROR),
        (b"PULS:PER?\n", b"+1.0000000000000E-06\n"),
        *lines("FUNC:PULS:WIDT 1e-07 | FUNC:PULS:TRAN 4e-08 | VOLT:OFFS 2.5 | VOLT 5"),
        *(NO_ERROR, b"FUNC PULS\n", DONE, NO_ERROR),
    ):
        output.play(Trapezoid(0, 5, 5e-8, 5e-8, 1e-7, 1e-6))
    with (
        script.expect(CLEAR, b"OUTP OFF\n", (b"OUTP?\n", b"1\n")),
        pytest.raises(InstrumentError, match="stays on"),
    ):
        unit.make_safe()


def test_33500b_draws_slow_edges_and_plays_nothing_that_was_refused():
    unit, script = connected("keysight33500b", b"Agilent Technologies,33522B,MY57801384,4.00")
    output = unit.port("ch2")
    output.is_on = True
    shape = np.interp(np.arange(1600), [0, 319, 800, 1119], [-32767, 32767, 32767, -32767])
    block = b"#43200" + struct.pack(">1600h", *map(round, shape))
    with (
        script.expect(
            *lines("SOUR2:FUNC DC | SOUR2:DATA:VOL:CLE | FORM:BORD NORM"),
            *(b"SOUR2:DATA:ARB:DAC SEMIBENCH, " + block + b"\n", DONE),
            *lines("SOUR2:FUNC:ARB SEMIBENCH | SOUR2:FUNC:ARB:FILT STEP"),
            *lines("SOUR2:FUNC:ARB:SRAT 160000000 | SOUR2:VOLT:OFFS 2 | SOUR2:VOLT 4"),
            *((b"SYST:ERR?\n", b'-241,"Hardware missing"\n'), NO_ERROR),
        ),
        pytest.raises(InstrumentError, match=r"Hardware missing \(-241\)"),
    ):
        output.play(Trapezoid(0, 4, 319 / 160e6, 319 / 160e6, 5e-6, 1e-5))


def test_a_33500b_with_one_channel_is_not_asked_for_a_second():
    unit, script = connected("keysight33500b", b"Agilent Technologies,33511B,MY1,5.00")
    with script.expect(CLEAR, b"OUTP1 OFF\n", (b"OUTP1?\n", b"0\n")):
        unit.make_safe()
    with pytest.raises(LimitError, match="has one channel"):
        unit.port("ch2").check_level(0)


def test_the_pulse_card_is_told_of_the_load_first_and_changes_range_at_zero():
    unit, script = scripted("keithley4200")
    unit.identify = lambda: ""
    unit.connect(lambda address: script)
    unit.cards, channel = ["SMU1", "PMU1RPM1-2"], unit.port("pulse2")
    with script.expect(
        *lines("SS | RP PMU1-2,0 | US | PS2 | PD2,1E6 | PV2,0,0,5,0.1", "\r\n"),
        *(0, *lines("TS2,0 | PO2,1,0 | PG2,1,1", "\r\n"), 0),
        *(b"PV2,-8,-8,5,0.1\r\n", 0),
        *lines("PV2,0,0,5,0.1 | PV2,0,0,20,0.1 | PV2,-8,-8,20,0.1", "\r\n"),
        *(b"PT2,0.0004,0.0002,5E-05,5E-05\r\n", 0, b"PV2,12,-8,20,0.1\r\n", 0),
        *(*lines("PV2,0,0,20,0.1 | PO2,0,0 | PH2", "\r\n"), 0),
    ):
        channel.turn_on()
        channel.set_level(-8)
        channel.play(Trapezoid(-8, 12, 5e-5, 5e-5, 2e-4, 4e-4))
        channel.turn_off()


def test_tektronix_scales_by_its_preamble():
    unit, script = connected("tektronixtds", b"TEKTRONIX,TPS 2012B,0,CF:91.1CT FV:v11.10")
    with script.expect(
        *(b"*RST;*CLS\n", DONE),
        *lines(
            """HEADER 0 | ACQ:STATE 0 | SEL:CH2 ON | CH2:PRO 1 | CH2:COUP DC | CH2:SCA 0.1
            | CH2:POS -1 | HOR:SCA 5e-05 | HOR:MAI:POS 0.0001 | TRIG:MAI:EDGE:SOU CH2
            | TRIG:MAI:EDGE:SLO FALL | TRIG:MAI:LEV 0.25 | TRIG:MAI:MOD NORM | ACQ:MOD AVE
            | ACQ:NUMAV 16 | ACQ:STOPA SEQ | DAT:ENC RIB | DAT:WID 1 | DAT:STAR 1 | DAT:STOP 2500"""
        ),
        *((b"*ESR?\n", b"0\n"), b"ACQ:STATE 1\n", (b"ACQ:STATE?\n", b"1\n")),
        *((b"ACQ:STATE?\n", b"0\n"), b"DAT:SOU CH2\n"),
        (
            b"WFMPRE:XZERO?;:WFMPRE:XINCR?;:WFMPRE:PT_OFF?;:WFMPRE:YZERO?;:WFMPRE:YMULT?;"
            b":WFMPRE:YOFF?\n",
            b"-1.5E-1;2.0E-4;0;0.0E0;2.0E-2;-1.66E2\n",
        ),
        *((b"CURV?\n", b"#4"), (None, b"2500"), (None, b"\x0a\xf6\x7f\x80" * 625 + b"\n")),
    ):
        unit.configure(SETUP)
        assert unit.acquire(1.0)
        trace = unit.read(2)
    assert trace.t[:2] == pytest.approx([-0.15, -0.1498])
    assert trace.volts[:2] == pytest.approx([3.52, 3.12])
    assert list(trace.clipped[:4]) == [False, False, True, True]
    with (
        script.expect((b"*ESR?\n", b"32\n"), (b"ALLEV?\n", b'113,"Undefined header; FOO"\n')),
        pytest.raises(InstrumentError, match=r"Undefined header; FOO \(113\)"),
    ):
        unit.confirm()
    with pytest.raises(LimitError, match="only 2 channels"):
        unit.check([1, 3], SETUP.window, 1)


def test_infiniivision_digitizes_an_average_and_reads_words():
    identity = b"KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY58493325,07.20.2017102614"
    unit, script = connected("keysightinfiniivision", identity)
    preamble = b"+1,+2,+3,+16,+2.00000000E-010,-1.00000000E-007,+0,+1.0E-004,+1.25E-002,+32768\n"
    with script.expect(
        *(b"*RST;*CLS\n", DONE),
        *lines(
            """:STOP | :CHAN2:DISP 1 | :CHAN2:PROB 1 | :CHAN2:COUP DC | :CHAN2:SCAL 0.1
            | :CHAN2:OFFS 0.1 | :TIM:SCAL 4e-05 | :TIM:REF CENT | :TIM:POS 0.0001
            | :TRIG:SOUR CHAN2 | :TRIG:EDGE:SLOP NEG | :TRIG:LEV 0.25 | :TRIG:SWE NORM
            | :ACQ:TYPE AVER | :ACQ:COUN 16 | :WAV:FORM WORD | :WAV:UNS 1 | :WAV:BYT MSBF
            | :WAV:POIN:MODE NORM | :WAV:POIN 1000"""
        ),
        *(NO_ERROR, (b":DIG CHAN2;*OPC?\n", b"1\n"), b":WAV:SOUR CHAN2\n"),
        *((b":WAV:PRE?\n", preamble), (b":WAV:DATA?\n", b"#8"), (None, b"00000006")),
        (None, b"\x80\x0a\x00\x01\xff\xff\n"),
    ):
        unit.configure(SETUP)
        assert unit.acquire(1.0)
        trace = unit.read(2)
    assert (trace.t[1], trace.volts[0]) == pytest.approx((-9.98e-8, 0.0135))
    assert list(trace.clipped) == [False, True, True]
    assert unit.channel_count == 4
    with (
        script.expect(b":WAV:SOUR CHAN2\n", (b":WAV:DATA?\n", b"+1")),
        pytest.raises(BusError, match="a whole block"),
    ):
        unit.read(2)


def test_428_takes_the_slowest_filter_that_passes_the_bandwidth():
    unit, script = scripted("keithley428", gain=1e7, bandwidth="2 kHz")
    clean = (b"U1X", b"42800000000000\r\n")
    with script.expect(
        *((b"K0Y0U4X", b"428A01\r\n"), b"C1B0N0X"),
        (b"U0X", b"428A0B0C1H00J0K0M000N0P0R03S07T0W0Y0Z1\r\n"),
        *(clean, b"B0N0W0Z0R7P1T2X", b"C0X", clean),
        (b"U0X", b"428A0B0C0H00J0K0M000N0P1R07S07T2W0Y0Z0\r\n"),
    ):
        unit.connect(lambda address: script)
        unit.make_safe()
        unit.port("").engage(None, None)
    assert unit.port("").bandwidth == pytest.approx(3500, rel=0.02)
    conflict = (b"U1X", b"42800000000001\r\n")
    word = (b"U0X", b"428A0B0C0H00J0K0M000N0P0R10S07T2W0Y0Z0\r\n")
    with script.expect(clean, b"B0N0W0Z0R10P0X", b"C0X", conflict, word):
        unit.port("").engage(1e10, 1e4)
    with (
        script.expect(clean, b"B0N0W0Z0R7P1T2X", b"C0X", conflict),
        pytest.raises(InstrumentError, match="conflict of gain and rise time"),
    ):
        unit.port("").engage(None, None)


@pytest.mark.parametrize(
    ("model", "identity"),
    [
        ("agilent33220a", b"Agilent Technologies,33522B,MY57801384,4.00"),
        ("keysight33500b", b"Agilent Technologies,33220A,MY44047452,2.07"),
        ("tektronixtds", b"TEKTRONIX,DPO72004C,C600862,CF:91.1CT FV:10.9.1 Build 16"),
        ("tektronixtds", b"TEKTRONIX,TBS2104B,C1,CF:91.1CT"),
        ("keysightinfiniivision", b"Agilent Technologies,33220A,MY44047452,2.07"),
    ],
)
def test_another_instrument_is_sent_nothing_more(model, identity):
    unit, script = scripted(model)
    with (
        script.expect(CLEAR, (b"*IDN?\n", identity)),
        pytest.raises(InstrumentError, match="is something else"),
    ):
        unit.connect(lambda address: script)
