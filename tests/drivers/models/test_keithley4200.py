"""The driver against the bytes of the KXCI manual, with no simulator."""

import math

import pytest

import semibench
from semibench.drivers.models.keithley4200.system_sweep import SystemSweep
from semibench.drivers.models.keithley4200.wording import number
from semibench.drivers.roles.source_measure import SmuSetup
from semibench.errors import BusError, InputError, InstrumentError, LimitError
from semibench.status import COMPLIANCE, OVERFLOW, SUSPECT
from tests.smu_benches import SMU_BENCHES
from tests.support import CLEAR, scripted, simulated

LAN = "TCPIP0::127.0.0.1::1225::SOCKET"
FINE = 0


def gpib(*commands):
    return [f"{command}\r\n".encode() for command in commands]


def asked(query, reply):
    return (f"{query}\r\n".encode(), f"{reply}\r\n".encode())


def connected(cards="SMUPA1,SMU2,,SMU5", version="KI4200 V8.2-SP4"):
    instrument, script = scripted("keithley4200")
    with script.expect(CLEAR, asked("ID", version), *gpib("EM 1,0"), asked("*OPT?", cards)):
        instrument.connect(lambda address: script)
    return instrument, script


def turned_on(instrument, script, channel, setup, lowest, command):
    smu = instrument.ports[f"smu{channel}"]
    with script.expect(*gpib("RS 7", "IT2", f"RG {channel},{lowest}"), FINE, *gpib(command), FINE):
        smu.configure(setup)
        smu.turn_on()
    return smu


@pytest.fixture
def pair():
    instrument, script = connected()
    gate = turned_on(instrument, script, 1, SmuSetup("voltage", 1e-6), "1E-09", "DV1,0,0,1E-06")
    fixed = SmuSetup("voltage", 1e-3, 0.05, fixed_source_range=True)
    drain = turned_on(instrument, script, 2, fixed, "1E-07", "DV2,1,0,0.001")
    return gate, drain, script


def test_ethernet_messages_end_in_nul_and_are_acknowledged():
    instrument, script = scripted("keithley4200", LAN)
    with script.expect(
        (None, None),
        (b"ID\0", b"KI4200 V8.2-SP4\r\n\0"),
        (b"EM 1,0\0", b"ACK\0"),
        (b"*OPT?\0", b"SMU1,PMU1RPM1-2\0"),
    ):
        instrument.connect(lambda address: script)
    with script.expect((b"US\0", b"NAI 2.994974E-09\0")), pytest.raises(BusError, match="ACK"):
        instrument.send("US")


def test_another_instrument_is_refused():
    instrument, script = scripted("keithley4200")
    with script.expect(CLEAR, asked("ID", "HP8116A")), pytest.raises(InstrumentError, match="8116"):
        instrument.connect(lambda address: script)


def test_a_pulse_test_that_another_program_left_running_is_aborted():
    instrument, script = scripted("keithley4200")
    silence = (b"ID\r\n", None)
    with script.expect(
        *(CLEAR, silence, *gpib("ME4"), silence, *gpib(":PMU:ABORT")),
        *(asked("ID", "KI4200A V1.14"), *gpib("EM 1,0"), asked("*OPT?", "SMU1,PMU1")),
    ):
        instrument.connect(lambda address: script)


def test_making_safe_takes_the_bias_off_a_capacitance_card():
    instrument, script = connected("SMU1,CVU1")
    with script.expect(FINE, *gpib(":CVU:DCV 0"), FINE, *gpib("US", "DV1"), FINE):
        instrument.make_safe()


def test_the_first_level_past_the_interlock_is_measured(pair):
    gate, _, script = pair
    level = gpib("DV1,0,-22,1E-06")
    with (
        script.expect(*level, asked("TV1", "NAV-21.00010E+00")),
        pytest.raises(InstrumentError, match="stays at -21 V in place of -22 V"),
    ):
        gate.set_level(-22)
    with script.expect(*level, asked("TV1", "CAV-3.000000E+00"), *level):
        gate.set_level(-22)
    with script.expect(*level, asked("TV1", "NAV-22.00010E+00"), *level, *level):
        gate.set_level(-22)
        gate.set_level(-22)


def test_making_safe_aborts_a_test_and_turns_off_every_source():
    instrument, script = connected("SMU1,SMU2,VS1")
    with script.expect(16, *gpib("ME4"), 16, 1, 0, *gpib("US", "DV2", "DV1", "DS1"), FINE):
        instrument.make_safe()


@pytest.mark.parametrize(
    ("reply", "current", "status"),
    [
        ("NAI-14.74702E-12", -14.74702e-12, 0),
        ("NAI 2.994974E-09", 2.994974e-9, 0),
        ("CAI 1.000000E-06", 1e-6, COMPLIANCE),
        ("TAI+1.0000 E-09", 1e-9, COMPLIANCE),
        ("XAI 3.000000E-09", 3e-9, SUSPECT),
        ("VAI 9.000000E-06", math.nan, OVERFLOW),
        ("NAI 99.10000E+36", math.nan, OVERFLOW),
    ],
)
def test_spot_reading(pair, reply, current, status):
    gate, _, script = pair
    with script.expect(*gpib("DV1,0,-2.5,1E-06"), asked("TI1", reply)):
        assert gate.step(-2.5) == pytest.approx((-2.5, current, status), abs=0, nan_ok=True)


@pytest.mark.parametrize("wrong", ["NBI 1.000000E-09", "NAV 1.000000E-09", "NAI 1.00", "1"])
def test_a_reply_that_is_not_this_reading_is_asked_for_again(pair, wrong):
    gate, _, script = pair
    again = asked("TI1", "NAI 5.000000E-09")
    with script.expect(asked("TI1", wrong), (None, None), FINE, FINE, again):
        assert gate.measure().current == 5e-9


def test_the_voltage_of_the_fifth_smu_is_reading_seven():
    instrument, script = connected()
    smu = turned_on(instrument, script, 5, SmuSetup("current", 2, 1e-3), "1E-07", "DI5,0,0,2")
    with script.expect(*gpib("DI5,0,0.001,2"), asked("TV7", "NGV 650.0000E-03")):
        assert smu.step(1e-3) == (0.65, 1e-3, 0)


@pytest.mark.parametrize(
    ("levels", "source"),
    [
        ([0, 0.5, 1], "VR1,0,1,0.5,1E-06"),
        ([0, 1, 0], "VL1,1,1E-06,0,1,0"),
        ([0.0005, 0.5005, 1.0005], "VL1,1,1E-06,0.0005,0.5005,1.0005"),
    ],
)
def test_a_sweep_in_system_mode(pair, levels, source):
    gate, drain, script = pair
    points = []
    with script.expect(
        FINE,
        *gpib("BC", "DE", "CH1,'V1','CH1',1,1", "CH2,'V2','CH2',1,3", "CH5", "SS", source),
        *gpib("SR 1,0", "ST 1,0", "VC2,0,0.001", "SR 2,2", "ST 2,0", "HT 0", "DT 0.01", "EC 0"),
        *gpib("SM", "DM2", "LI 'CH1','CH2'", "MD"),
        FINE,
        *gpib("ME1"),
        0,
        16,
        1,
        asked("DO 'CH1T'", "N 100.000E-03,N 200.000E-03,N 300.000E-03"),
        asked("DO 'CH1'", "N-1.00000E-12,N 0.00000E+00,T 1.00000E-12"),
        asked("DO 'CH2'", "N 1.00000E-06\r\nN 2.00000E-06\r\nC 1.00000E-03"),
        FINE,
        *gpib("US", f"DV1,0,{levels[-1]},1E-06", "DV2,1,0,0.001"),
    ):
        gate.sweep(levels, 0.01, [drain], lambda *point: points.append(point), 1.0)
    assert [time for time, _ in points] == pytest.approx([0.1, 0.2, 0.3])
    assert points[0][1] == [(levels[0], -1e-12, 0), (0, 1e-6, 0)]
    assert points[2][1] == [(levels[2], 1e-12, COMPLIANCE), (0, 1e-3, COMPLIANCE)]


def test_a_list_without_status_letters_and_with_unmeasured_points(pair):
    gate, _, script = pair
    points = []
    sweep = SystemSweep([gate], [0, 1, 2], 0, lambda time, readings: points.extend(readings))
    with script.expect(
        asked("DO 'CH1T'", "+1.0000E-01,+2.0000E-01,0"),
        asked("DO 'CH1'", "+2.0000E-09,-9.9990E-07,0"),
    ):
        sweep._hand_over(whole=False)
    assert points == [(0, 2e-9, 0), (1, -9.999e-7, COMPLIANCE)]


def test_old_software_knows_the_times_of_a_sweep_only_by_channel(tmp_path):
    bench = simulated(SMU_BENCHES["4200"], {"simulation.instruments.analyzer.version": "8.2-SP4"})
    keys = {"gate": [1, 2, 3], "drain": 1, "run_by": "instrument"}
    (curve,) = semibench.run_sequence(bench, "transfer", out=tmp_path / "run.h5", **keys)
    assert curve["vg"].tolist() == [1, 2, 3]


def test_a_bad_argument_is_found_although_it_sets_no_status_bit():
    instrument, script = connected(version="KI4200A V1.13")
    error = asked(":ERROR:LAST:GET", "KXCI argument error. (-993)")
    with script.expect(FINE, error, *gpib(":ERROR:LAST:CLEAR"), FINE):  # noqa: SIM117
        with pytest.raises(InstrumentError, match="-993"):
            instrument.raise_errors()


def test_what_a_card_would_silently_alter_is_refused():
    instrument, _ = connected()
    instrument.ports["smu1"].check(SmuSetup("voltage", 1e-9))
    with pytest.raises(LimitError, match="from 100 nA to 105 mA"):
        instrument.ports["smu2"].check(SmuSetup("voltage", 1e-9))
    with pytest.raises(InputError, match="has no SMU3"):
        instrument.ports["smu3"].check(SmuSetup("voltage", 1e-3))
    with pytest.raises(InputError, match="SENSE"):
        instrument.ports["smu2"].check(SmuSetup("voltage", 1e-3, four_wire=True))
    assert instrument.ports["smu2"].reach(SmuSetup("voltage", 0.05)) == 21


@pytest.mark.parametrize(
    "value", [-1 / 3, -1.23456789e-10, 0.1 + 0.2, -0.000123456789, -209.999999]
)
def test_numbers_fit_in_twelve_characters(value):
    assert len(number(value)) <= 12
    assert float(number(value)) == pytest.approx(value, rel=5e-6, abs=0)
