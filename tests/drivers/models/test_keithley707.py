import pytest

from semibench.errors import InputError, InstrumentError
from tests.support import CLEAR, scripted, simulated

BENCH = """
[instruments]
smu1 = { model = "keithley236", resource = "GPIB0::16::INSTR" }
smu2 = { model = "keithley236", resource = "GPIB0::17::INSTR" }
matrix = { model = "keithley707", resource = "GPIB0::18::INSTR" }
[matrix]
instrument = "matrix"
rows = { smu1 = "A", smu2 = "B", ground = "H" }
[device]
kind = "tft"
[devices]
narrow = { width = "100 um", columns = { gate = 1, drain = 2, source = 3 } }
wide = { width = "300 um", columns = { gate = 1, drain = 14, source = 15 } }
[wiring]
gate = "smu1"
drain = "smu2"
source = "ground"
[limits]
gate = { voltage = "35 V", current = "1 uA" }
drain = { voltage = "25 V", current = "1 mA" }
"""
OPEN_ALL = (b"F0E0X", b"P0X", (b"G2U2,0X", b"\r\n"))


def connected():
    matrix, script = scripted("keithley707")
    with script.expect(CLEAR, (b"K0Y0X", b"707A03  \r\n")):
        matrix.connect(lambda address: script)
    return matrix.port(""), script


def drain_current(bench):
    bench.apply(gate=5, drain=0.1)
    return bench.measure("drain").current


def test_it_opens_everything_before_it_closes_and_reads_the_relays_back():
    relays, script = connected()
    with script.expect(*OPEN_ALL, b"CA1,C12X", (b"G2U2,0X", b"A001,C012\r\n")):
        relays.connect({("C", 12), ("A", 1)})


def test_a_long_list_goes_in_parts_of_25():
    relays, script = connected()
    names = [f"A{column}" for column in range(1, 27)]
    first, every = ",".join(names[:25]).encode(), ",".join(names).encode()
    with script.expect(*OPEN_ALL, b"C" + first + b"X", b"CA26X", (b"G2U2,0X", every)):
        relays.connect({("A", column) for column in range(1, 27)})


def test_two_rows_are_never_joined_and_a_missing_crosspoint_is_refused():
    relays, _ = connected()
    with pytest.raises(InputError, match="would join two rows"):
        relays.connect({("A", 1), ("B", 1)})
    with pytest.raises(InputError, match="no crosspoint J1"):
        relays.check({("J", 1)})


def test_another_instrument_at_its_address():
    matrix, script = scripted("keithley707")
    with script.expect(CLEAR, (b"K0Y0X", b"NSDCV+0.0E+00")), pytest.raises(InstrumentError):
        matrix.connect(lambda address: script)


def test_devices_are_selected_with_every_source_off():
    with simulated(BENCH) as bench:
        narrow = drain_current(bench)
        bench.select("wide")
        assert drain_current(bench) == pytest.approx(3 * narrow, rel=0.01)
    assert bench.scene.circuit.hazards == []
    assert bench.scene.circuit.ports == {}
    with bench:
        assert drain_current(bench) == pytest.approx(3 * narrow, rel=0.02)


def test_whatever_another_program_left_behind():
    bench = simulated(BENCH)
    bench.scene.responders["matrix"].receive(b"E1XCA5,B5XE0XCD2XE1G6Y2K1F1T4U2,0XCB")
    with bench:
        assert bench.scene.responders["matrix"].setups[0] == {("A", 1), ("B", 2), ("H", 3)}


def test_a_column_without_a_card_is_noticed():
    bench = simulated(BENCH, {"simulation.instruments.matrix.columns": 12})
    with bench, pytest.raises(InstrumentError, match="has closed nothing in place of A1,B14,H15"):
        bench.select("wide")


@pytest.mark.parametrize("kind", ["cut", "garbled", "timeout"])
def test_a_spoiled_exchange_is_repeated(kind):
    with simulated(BENCH) as bench:
        bench.scene.inject(kind, instrument="matrix", count=2)
        bench.select("wide")
        assert bench.scene.responders["matrix"].setups[0] == {("A", 1), ("B", 14), ("H", 15)}


def test_relays_stay_as_they_are_while_a_source_that_does_not_answer_may_be_on():
    bench = simulated(BENCH)
    bench.scene.responders["matrix"].receive(b"CA1X")
    bench.scene.responders["smu1"].receive(b"B5,0,0XN1XH0X")
    bench.scene.inject("disconnect", instrument="smu1")
    with pytest.raises(InstrumentError, match="smu1"):
        bench.open()
    assert bench.scene.responders["matrix"].setups[0] == {("A", 1)}
