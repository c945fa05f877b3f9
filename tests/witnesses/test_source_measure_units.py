"""Other people's source-measure drivers, unchanged, measure a resistor and a transistor."""

import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest
import pyvisa

from tests.smu_benches import SMU_BENCHES

ADDRESS, OHMS = "GPIB0::24::INSTR", 1e4
RESISTOR = f"""
instruments.smu = {{ model = "MODEL", resource = "{ADDRESS}" }}
device.kind = "resistor"
wiring = {{ anode = "smu", cathode = "ground" }}
simulation.resistance = {OHMS}
"""


def near(values, floor=1e-9):
    return pytest.approx(values, rel=2e-3, abs=floor)


def drain_current(gate, drain=0.05):
    """Of the example's transistor when it is well on, from its published parameters."""
    channel = 1 / (66.2e-9 * (np.asarray(gate) - 1.78) ** 1.182)
    return pytest.approx(drain / (channel + 77.7e3), rel=0.01)


def library(tmp_path, text):
    (tmp_path / "bench.toml").write_text(text, encoding="utf-8")
    return f"{tmp_path / 'bench.toml'}@semibench"


@contextmanager
def pymeasure(name, address, tmp_path, text):
    drivers = pytest.importorskip("pymeasure.instruments.keithley")
    unit = getattr(drivers, name)(address, visa_library=library(tmp_path, text))
    with closing(unit.adapter.manager), closing(unit.adapter):
        yield unit


@contextmanager
def qcodes(name, address, tmp_path, text):
    drivers = pytest.importorskip("qcodes.instrument_drivers.Keithley")
    unit = getattr(drivers, name)("smu", address, visalib=library(tmp_path, text))
    with closing(unit.visa_handle.visalib.resource_manager), closing(unit):
        yield unit


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_4200(tmp_path):
    address, text = "TCPIP0::127.0.0.1::1225::SOCKET", SMU_BENCHES["4200-ethernet"]
    with pymeasure("Keithley4200", address, tmp_path, text) as unit:
        assert unit.id.startswith("KI4200A")
        unit.smu2.voltage_setpoint = (0, 0.05, 1e-3)
        for gate in (10, 20):
            unit.smu1.voltage_setpoint = (0, gate, 1e-6)
            assert unit.smu2.current == drain_current(gate)
        assert unit.smu1.voltage == near(20)
        amps = unit.smu2.current
        unit.smu2.current_setpoint = (0, amps, 1)
        assert unit.smu2.voltage == near(0.05, 1e-4)
        assert unit.status.name == "DATA_READY"
        unit.smu2.disable()
        unit.smu1.disable()
        assert unit.adapter.manager.visalib.simulation.circuit.drives["analyzer.smu1"] is None


def test_pymeasure_2400_single_readings(tmp_path):
    text = RESISTOR.replace("MODEL", "keithley2400")
    with pymeasure("Keithley2400", ADDRESS, tmp_path, text) as unit:
        unit.reset()
        unit.source_mode, unit.source_voltage_range, unit.compliance_current = "voltage", 20, 1e-3
        unit.source_voltage, unit.current_nplc = 2, 0.1
        unit.enable_source()
        assert (unit.current, unit.voltage) == near((2 / OHMS, 2))
        unit.source_voltage = 15
        reading = unit.measure_all()
        assert [reading[key] for key in ("voltage", "current", "resistance")] == near(
            [10, 1e-3, OHMS]
        )
        assert reading["status"] & 8
        unit.source_mode, unit.source_current, unit.compliance_voltage = "current", -1e-4, 5
        assert unit.voltage == near(-1)
        unit.resistance_mode_auto_enabled = True
        assert unit.resistance == near(OHMS)
        assert unit.check_errors() == []


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_2400_buffer_and_settings(tmp_path):
    text = RESISTOR.replace("MODEL", "keithley2400")
    with pymeasure("Keithley2400", ADDRESS, tmp_path, text) as unit:
        unit.apply_current(compliance_voltage=10)
        unit.measure_voltage()
        unit.source_current = 5e-4
        unit.enable_source()
        unit.config_buffer(10)
        unit.start_buffer()
        unit.wait_for_buffer()
        assert unit.buffer_data[::5] == near([5] * 10)
        assert unit.mean_voltage == near(5)
        assert 0 < unit.std_voltage < 2e-3
        for name, member in vars(type(unit)).items():
            if (
                isinstance(member, property)
                and member.fset
                and name.endswith(("_enabled", "_line"))
            ):
                setattr(unit, name, getattr(unit, name))
        assert (unit.line_frequency, unit.wires, unit.output_off_state) == (50, 2, "normal")
        unit.beep(1000, 0.1)
        unit.stop_buffer()
        unit.disable_source()
        assert unit.ask(":SYST:ERR?").strip() == '0,"No error"'


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_2600(tmp_path):
    with pymeasure("Keithley2600", "GPIB0::17::INSTR", tmp_path, SMU_BENCHES["2600"]) as unit:
        gate, drain = unit.ChA, unit.ChB
        for channel, volts in ((gate, 15), (drain, 0.05)):
            channel.apply_voltage(compliance_current=1e-3)
            channel.measure_current()
            channel.source_voltage, channel.source_output = volts, "ON"
        assert drain.current == drain_current(15)
        assert (gate.voltage, 0.05 / drain.resistance) == (near(15), drain_current(15))
        assert (drain.source_mode, drain.wires_mode, unit.next_error[0]) == ("voltage", "2", 0)
        # It writes six decimals, so this limit is sent as zero, and refused.
        gate.compliance_current = 1e-7
        assert (gate.compliance_current, unit.next_error[0]) == (1e-3, 1102)


def test_qcodes_2400(tmp_path):
    text = RESISTOR.replace("MODEL", "keithley2400")
    with qcodes("Keithley2400", ADDRESS, tmp_path, text) as unit:
        unit.mode("VOLT")
        unit.rangev(2)
        unit.compliancei(1e-3)
        unit.nplci(0.1)
        unit.output(True)
        unit.volt(1.5)
        assert (unit.curr(), unit.volt(), unit.resistance()) == near((1.5 / OHMS, 1.5, OHMS))
        unit.mode("CURR")
        unit.curr(-3e-4)
        assert unit.volt() == near(-3)
        for parameter in unit.parameters.values():
            parameter.get()
        unit.reset()
        assert (unit.output(), unit.ask(":SYST:ERR?")) == (False, '0,"No error"')


def test_qcodes_2636b(tmp_path):
    with qcodes("Keithley2636B", "GPIB0::17::INSTR", tmp_path, SMU_BENCHES["2600"]) as unit:
        from qcodes.dataset import LinSweep

        gate, drain = unit.smua, unit.smub
        unit.reset()
        for channel, volts in ((gate, 10), (drain, 0.05)):
            channel.mode("voltage")
            channel.volt(volts)
            channel.output(True)
        assert (drain.curr(), drain.curr.measurement_status.name) == (drain_current(10), "NORMAL")

        gate.setup_fastsweep(LinSweep(gate.volt, 10, 20, 21, 0.01), measure_inner_channel=False)
        assert gate.fastsweep() == drain_current(np.linspace(10, 20, 21))
        drain.setup_fastsweep(LinSweep(drain.volt, 0.02, 0.05, 4), LinSweep(gate.volt, 15, 20, 2))
        assert drain.fastsweep() == drain_current([[15], [20]], np.linspace(0.02, 0.05, 4))
        drain.timetrace_npts(5)
        drain.timetrace_dt(0.1)
        assert drain.timetrace() == drain_current([20] * 5)

        drain.limiti(1e-8)
        assert drain.curr() == near(1e-8, 0)
        assert drain.curr.measurement_status.name == "CURRENT_COMPLIANCE_ERROR"
        unit.display_settext("done")
        unit.display_normal()
        assert float(unit.ask("errorqueue.count")) == 0


def test_nomad_camels_237(tmp_path, monkeypatch):
    host = pytest.importorskip("tests.witnesses.camels_host", exc_type=ModuleNotFoundError)
    manager = pyvisa.ResourceManager(library(tmp_path, RESISTOR.replace("MODEL", "keithley237")))
    with closing(manager):
        for name, module in host.modules(manager).items():
            monkeypatch.setitem(sys.modules, name, module)
        driver = pytest.importorskip("nomad_camels_driver_keithley_237.keithley_237_ophyd")
        unit = driver.Keithley_237(name="smu", resource_name=ADDRESS)

        def put(**settings):
            for name, value in settings.items():
                getattr(unit, name).put(value)

        put(Averages="2", Integration_time="20ms", Bias_delay=10, Sweep_Hysteresis=True)
        put(Current_compliance=1e-3, Current_compliance_range="Auto")
        put(Voltage_compliance=10, Voltage_compliance_range="11V")
        put(Source_Type="Voltage", set_voltage=2.5)
        assert unit.read_current.get() == near(2.5 / OHMS)
        put(Source_Type="Current", set_current=-4e-4)
        assert unit.read_voltage.get() == near(-4)

        put(Source_Type="Sweep Voltage", setSweep_Type=1)
        put(setSweep_Start=-1, setSweep_Stop=2, setSweep_Step=1, start_voltage_sweep=1)
        volts, amps = unit.read_voltage_sweep.get().T
        assert volts.tolist() == [-1, 0, 1, 2, 2, 1, 0, -1]
        assert amps == near(volts / OHMS)
        put(disable=1)
        assert unit.visa_instrument.query("U1X") == "ERS" + "0" * 26
