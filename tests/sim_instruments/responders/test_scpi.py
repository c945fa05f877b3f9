import pytest
from hypothesis import given
from hypothesis import strategies as st

from semibench.config.bench_file import parse_bench
from semibench.sim_instruments.responders.scpi import ScpiResponder, command
from semibench.sim_instruments.responders.scpi_syntax import block
from semibench.sim_instruments.responders.scpi_values import (
    Block,
    Boolean,
    Choice,
    Real,
    Setting,
    Text,
)
from semibench.sim_instruments.simulation import Simulation

BENCH = """
instruments.smu = { model = "keithley236", resource = "GPIB0::1::INSTR" }
device.kind = "resistor"
wiring = { anode = "smu", cathode = "ground" }
"""
SETTINGS = {
    "level": Setting("[SOURce#]:VOLTage[:LEVel]", Real(-5, 5, "V"), 1.0),
    "offset": Setting("[SOURce#]:VOLTage:OFFSet", Real(-5, 5, "V"), 0.0),
    "frequency": Setting("FREQuency", Real(1, 1e7, "HZ"), 1e3),
    "on": Setting("OUTPut[1][:STATe]", Boolean(), False),
    "source": Setting("TRIGger:SOURce", Choice("IMMediate", "BUS"), "IMM"),
    "text": Setting("DISPlay:TEXT", Text(), ""),
}


class Toy(ScpiResponder):
    SETTINGS = SETTINGS
    identity = "TOY"
    suffix_count = 2
    number_format = "g"

    @command("ECHO?")
    def _echo(self, call):
        return block(call.one(Block()))

    @command("INITiate")
    def _initiate(self, call):
        self.start(iter([3.0]))


def toy(resource="GPIB0::2::INSTR"):
    world = Simulation(parse_bench(BENCH, "bench.toml")).responders["smu"].world
    responder = Toy("toy", "toy", resource, None, world)
    responder.power_on()
    return responder


def ask(responder, text):
    responder.receive(text.encode())
    return responder.replies.popleft().decode().removesuffix("\n")


@pytest.mark.parametrize(
    ("message", "reply"),
    [
        ("volt 2;:SOURCE1:VOLTAGE:LEVEL?", "2"),
        ("SOUR2:VOLT:LEV 20 mV;*CLS;OFFS -1;LEV?;OFFS?;:VOLT?", "0.02;-1;1"),
        ("VOLT MAX;VOLT?;VOLT? MIN;VOLT DEF;VOLT?", "5;-5;1"),
        ("FREQ 1.5MHZ;FREQ?;FREQ 2 kHz;FREQ?\r\n", "1.5e+06;2000"),
        ("OUTP1 ON;OUTP:STAT?", "1"),
        ("TRIG:SOUR bus;SOUR?;SOUR immediate;SOUR?", "BUS;IMM"),
        ("DISP:TEXT 'a;b,''c#11';TEXT?", '"a;b,\'c#11"'),
        ("VOLT 3;*RST;VOLT?;*ESR?;*ESR?", "1;+128;+0"),
    ],
)
def test_accepts_every_spelling(message, reply):
    responder = toy()
    assert ask(responder, message) == reply
    assert not responder.errors


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("VOLTA 2", -113),
        ("TRIG:SOUR BUS;VOLT 2", -113),
        ("NONSENSE;VOLT 2", -113),
        ("SOUR3:VOLT 2", -114),
        ("VOLT 6", -222),
        ("VOLT", -109),
        ("VOLT 2,2", -108),
        ("VOLT 2 HZ", -131),
        ("VOLT 2..", -104),
        ("TRIG:SOUR EXT", -224),
        ("VOLT?\n*WAI", -410),
    ],
)
def test_refuses_and_queues_the_error(message, code):
    responder = toy()
    responder.receive(message.encode())
    assert responder.serial_poll() == 4
    assert ask(responder, "SYST:ERR?").startswith(f"{code},")
    assert ask(responder, "SYST:ERR?;:VOLT?") == '+0,"No error";1'


@given(st.binary(max_size=30), st.integers(1, 9))
def test_a_socket_stream_may_be_cut_anywhere(payload, size):
    responder = toy("TCPIP0::127.0.0.1::5025::SOCKET")
    data = block(payload + b"\n;, ")
    stream = b"ECHO? " + data + b"\n*IDN?\n"
    for start in range(0, len(stream), size):
        responder.receive(stream[start : start + size])
    assert list(responder.replies) == [data + b"\n", b"TOY\n"]


def test_completion_waits_for_background_work():
    responder = toy()
    responder.receive(b"*CLS;*ESE 1;*SRE 32;INIT;*OPC;*OPC?;VOLT?")
    responder.clock.sleep(2.9)
    assert responder.serial_poll() == 0
    responder.clock.sleep(0.2)
    assert responder.serial_poll() == 16 + 32 + 64
    assert list(responder.replies) == [b"1;1\n"]
