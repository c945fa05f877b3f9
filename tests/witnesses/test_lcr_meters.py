"""Other people's LCR drivers, unchanged, measure a simulated junction."""

import math
from contextlib import contextmanager

import pytest

from tests.meter_benches import ADDRESS, JUNCTION, bench_text


def expected(reverse_bias):
    """A·√(q·ε·N/2(Vbi − kT/q + V)) for 1 mm² and 1e16 /cm³, with the fixture's 5 pF."""
    bending = 0.75 - 0.02585 + reverse_bias
    farads = 1e-6 * math.sqrt(1.602e-19 * 11.7 * 8.854e-12 * 1e22 / (2 * bending)) + 5e-12
    return pytest.approx(farads, rel=2e-3, abs=0)


def library(tmp_path, model):
    """The meter is on the cathode, since PyMeasure allows a positive bias only."""
    text = bench_text(model, JUNCTION).replace("anode", "high").replace("cathode", "anode")
    (tmp_path / "bench.toml").write_text(text.replace("high", "cathode"), encoding="utf-8")
    return f"{tmp_path / 'bench.toml'}@semibench"


@contextmanager
def pymeasure(name, visa_library):
    agilent = pytest.importorskip("pymeasure.instruments.agilent")
    meter = getattr(agilent, name)(ADDRESS, visa_library=visa_library)
    try:
        yield meter
    finally:
        meter.adapter.close()
        meter.adapter.manager.close()


def test_pymeasure_4284a(tmp_path):
    with pymeasure("Agilent4284A", library(tmp_path, "agilent4284a")) as meter:
        meter.reset()
        meter.high_power_enabled = True
        meter.frequency, meter.ac_voltage, meter.impedance_mode = 1e5, 0.02, "CPG"
        meter.bias_voltage, meter.bias_enabled, meter.trigger_source = 3, True, "BUS"
        assert (meter.frequency, meter.bias_enabled, meter.auto_range_enabled) == (1e5, True, True)
        assert meter.trigger()[0] == expected(3)
        farads, _, biases = meter.sweep_measurement("bias_voltage", list(range(12)))
        assert biases == list(range(12))
        assert farads == [expected(bias) for bias in biases]
        meter.correction.cable_length = 2
        meter.correction.spot1.frequency = 1e4
        assert (meter.correction.cable_length, meter.correction.spot1.frequency) == (2, 1e4)
        assert meter.check_errors() == []
        # No other driver sends its TRIG:CONT; they all use INIT:CONT, as SCPI has it.
        meter.trigger_continuous_enabled = True
        assert [error[0] for error in meter.check_errors()] == [-113]


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_e4980(tmp_path):
    with pymeasure("AgilentE4980", library(tmp_path, "keysighte4980a")) as meter:
        meter.mode, meter.frequency, meter.ac_voltage = "CPD", 1e6, 0.02
        meter.aperture("LONG", 2)
        assert meter.aperture() == ("LONG", 2)
        assert meter.impedance[0] == expected(0)
        farads, _, frequencies = meter.freq_sweep([1e3, 1e5, 2e6], return_freq=True)
        assert (farads, frequencies) == ([expected(0)] * 3, [1e3, 1e5, 2e6])
        assert meter.ask("SYST:ERR?").startswith("+0")


def test_qcodes_e4980a(tmp_path):
    drivers = pytest.importorskip("qcodes.instrument_drivers.Keysight.keysight_e4980a")
    meter = drivers.KeysightE4980A("lcr", ADDRESS, visalib=library(tmp_path, "keysighte4980a"))
    try:
        assert meter.has_option_001
        meter.frequency(1e6)
        meter.voltage_level(0.02)
        meter.measurement_function(drivers.KeysightE4980AMeasurements.CPRP)
        meter.dc_bias_voltage_level(5)
        meter.dc_bias_enabled(True)
        meter.averaging_rate(4)
        meter.range(1000)
        assert (meter.meas_time_mode(), meter.imp_autorange_enabled()) == ("medium", False)
        assert meter.measurement.capacitance == expected(5)
        assert -1 / (2e6 * math.pi * meter.measure_impedance.reactance) == expected(5)
        assert meter.system_errors() == '+0,"No error"'
    finally:
        manager = meter.visa_handle.visalib.resource_manager
        meter.close()
        manager.close()
