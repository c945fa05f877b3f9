"""Other people's drivers, unchanged, pulse a simulated resistor and read its current."""

from contextlib import ExitStack

import numpy as np
import pytest

from tests.waveform_benches import BENCH

GENERATOR, SCOPE = "GPIB0::10::INSTR", "GPIB0::1::INSTR"
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def library(tmp_path, generator, scope, *changes):
    text = BENCH.replace("agilent33220a", generator).replace("tektronixtds", scope)
    for old, new in changes:
        text = text.replace(old, new)
    (tmp_path / "bench.toml").write_text(text, encoding="utf-8")
    return f"{tmp_path / 'bench.toml'}@semibench"


def pymeasure(stack, tmp_path, model, name):
    agilent = pytest.importorskip("pymeasure.instruments.agilent")
    keysight = pytest.importorskip("pymeasure.instruments.keysight")
    visa = library(tmp_path, model, "keysightinfiniivision", ('"1 Mohm"', '"2 Mohm"'))
    generator = getattr(agilent, name)(GENERATOR, visa_library=visa, read_termination="\n")
    stack.callback(generator.adapter.manager.close)
    scope = keysight.KeysightDSOX1102G(SCOPE, visa_library=visa, read_termination="\n")
    scope.factory_reset()
    scope.ch1.setup(coupling="dc", probe_attenuation=1, offset=1, vertical_range=8)
    scope.ch2.setup(display=True, offset=0.5, scale=0.5)
    scope.timebase_setup(mode="main", offset=4e-4, horizontal_range=1e-3)
    return generator, scope


def download(scope, source):
    volts, preamble = scope.download_data(source, points=1000)
    return preamble["xorigin"] + preamble["xincrement"] * np.arange(preamble["points"]), volts


def test_pymeasure_33220a_and_dsox1102g(stack, tmp_path):
    generator, scope = pymeasure(stack, tmp_path, "agilent33220a", "Agilent33220A")
    generator.shape, generator.pulse_period, generator.pulse_width = "PULS", 1e-3, 3e-4
    generator.voltage_high, generator.voltage_low, generator.pulse_transition = 1.5, -0.5, 5e-8
    generator.output = True
    assert (generator.shape, generator.amplitude, generator.offset) == ("PULS", 2, 0.5)
    assert generator.pulse_dutycycle == pytest.approx(30)
    scope.acquisition_type = "average"
    scope.digitize("channel2")
    t, volts = download(scope, "channel2")
    # Its load is left at 50 ohm, so the open resistor sees twice the levels: 3 V and -1 V.
    assert volts[(t > 1e-5) & (t < 2.9e-4)].mean() == pytest.approx(1.5, abs=0.003)
    assert volts[t > 3.1e-4].mean() == pytest.approx(-0.5, abs=0.003)
    assert scope.ch2.current_configuration["RANG"] == 4
    assert scope.timebase == {"MODE": "MAIN", "REF": "CENT", "MAIN:RANG": 1e-3, "POS": 4e-4}
    assert generator.check_errors() == scope.check_errors() == []


def test_pymeasure_33500_plays_one_burst_of_an_arbitrary_trapezoid(stack, tmp_path):
    generator, scope = pymeasure(stack, tmp_path, "keysight33500b", "Agilent33500")
    shape = np.interp(np.arange(400), [0, 50, 200, 250], [-1, 1, 1, -1])
    generator.output_load = "INF"
    generator.data_volatile_clear()
    generator.data_arb("gate", [round(32767 * value) for value in shape])
    generator.arb_file, generator.shape, generator.arb_srate = "gate", "ARB", 1e6
    generator.ch_1.amplitude, generator.ch_1.offset = 4, 0
    generator.burst_state, generator.burst_ncycles, generator.trigger_source = True, 1, "BUS"
    generator.output = True
    scope.single()
    generator.trigger()
    generator.wait_for_trigger()
    generator.adapter.manager.visalib.simulation.clock.sleep(0.1)
    t, volts = download(scope, "channel2")
    assert volts == pytest.approx(np.interp(1e6 * t + 25, np.arange(400), shape), abs=0.06)
    assert generator.check_errors() == scope.check_errors() == []


def test_qcodes_33522b_and_tps2012(stack, tmp_path):
    keysight = pytest.importorskip("qcodes.instrument_drivers.Keysight.KeysightAgilent_33XXX")
    tektronix = pytest.importorskip("qcodes.instrument_drivers.tektronix.TPS2012")
    # The TPS2012 driver sets neither the headers nor the probe, which is taken to be 10x.
    probes = ('"GPIB0::1::INSTR"', '"GPIB0::1::INSTR", attenuation = { ch1 = 10, ch2 = 10 }')
    visa = library(tmp_path, "keysight33500b", "tektronixtds", probes)
    generator = keysight.Keysight33xxx("generator", GENERATOR, visalib=visa)
    stack.callback(generator.visa_handle.visalib.resource_manager.close)
    stack.callback(generator.close)
    scope = tektronix.TektronixTPS2012("scope", SCOPE, visalib=visa)
    stack.callback(scope.close)
    scope.write("HEADER OFF")

    output = generator.ch1
    output.function_type("SIN"), output.frequency(2e3), output.amplitude(1), output.offset(0.25)
    output.output("ON")
    scope.horizontal_scale(1e-4), scope.trigger_source("CH1"), scope.trigger_level(0.5)
    scope.trigger_edge_slope("RISE"), scope.ch2.scale(0.5), scope.ch2.position(-1)
    scope.ch2.curvedata.prepare_curvedata()
    volts, t = scope.ch2.curvedata(), np.array(scope.ch2.curvedata.setpoints[0])
    assert volts == pytest.approx(0.5 + np.sin(2 * np.pi * 2e3 * t), abs=0.07)
    assert np.mean(volts) == pytest.approx(0.5, abs=0.002)
    assert scope.ch2.state() == "ON"
    for parameter in (*output.parameters.values(), *generator.sync.parameters.values()):
        parameter.get()
    assert generator.error() == (0, "No error")
