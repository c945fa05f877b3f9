"""What other people's scripts ask of VISA, beyond writing and reading."""

import pytest
import pyvisa
from pyvisa.constants import RENLineOperation

from tests.support import visa

GPIB, PORT = "GPIB0::16::INSTR", "ASRL3::INSTR"
BENCH = """
instruments.smu = { model = "%s", resource = "%s" }
device.kind = "resistor"
wiring = { anode = "smu", cathode = "ground" }
"""


@pytest.mark.parametrize(
    ("model", "work"),
    [
        ("keithley236", ["F0,1XQ1,0,1,0.25,0,200XM2,0N1X", "H0X"]),
        ("keithley2400", ["*ESE 1;*SRE 32;:OUTP 1;:SOUR:DEL 1;:INIT;*OPC"]),
        ("keithley2600", ["*ESE 1", "*SRE 32", "delay(1) opc()"]),
        ("keithley4200", ["DR1;DE CH1,'V','I',1,1;SS VR1,0,1,0.25,0.01;DT 0.2;MD ME1"]),
    ],
)
def test_a_service_request_comes_when_the_work_is_done(model, work):
    with visa(BENCH % (model, GPIB)) as manager:
        unit, clock = manager.open_resource(GPIB), manager.visalib.simulation.clock
        for message in work:
            unit.write(message)
        began = clock.now()
        with pytest.raises(pyvisa.VisaIOError, match="TMO"):
            unit.wait_for_srq(500)
        unit.wait_for_srq()
        assert 1 <= clock.now() - began < 2


def test_a_script_may_lock_a_unit_and_hand_its_panel_back():
    with visa(BENCH % ("keithley2400", GPIB)) as manager:
        unit = manager.open_resource(GPIB)
        with unit.lock_context():
            assert unit.query(":OUTP?") == "0\n"
        unit.control_ren(RENLineOperation.address_gtl)


def test_a_serial_port_counts_the_bytes_that_wait():
    with visa(BENCH % ("keithley2400", PORT)) as manager:
        unit = manager.open_resource(PORT)
        unit.write(":OUTP 1;:FORM:ELEM CURR;:READ?")
        counts = [unit.bytes_in_buffer for _ in range(50)]
        assert (counts[0], counts[-1]) == (0, 14)
