"""A generator, a device, a current sensor and an oscilloscope."""

from semibench.drivers.roles.oscilloscope import Window
from semibench.drivers.roles.pulser import Trapezoid
from semibench.sequences.capture import CaptureSettings, Recorder
from tests.support import simulated

BENCH = """
[instruments]
gen = { model = "agilent33220a", resource = "GPIB0::10::INSTR" }
scope = { model = "tektronixtds", resource = "GPIB0::1::INSTR" }
amp = { model = "amplifier", gain = 1e6 }

[device]
kind = "resistor"

[wiring]
anode = "gen"
cathode = "amp"

[probes]
anode = "scope.ch1"
amp = "scope.ch2"

[limits]
anode = { voltage = "8 V" }

[simulation]
resistance = "1 Mohm"
"""
GENERATORS = ("agilent33220a", "keysight33500b")
PULSERS = (*GENERATORS, "keithley4200")
KEITHLEY_428 = {"model": "keithley428", "resource": "GPIB0::22::INSTR", "gain": 1e6}
SCOPES = ("tektronixtds", "keysightinfiniivision")
SLOW = Trapezoid(-2.0, 5.0, 50e-6, 50e-6, 200e-6, 400e-6)
WHOLE = Window(-100e-6, 300e-6)


def bench_with(gen=GENERATORS[0], scope=SCOPES[0], **overrides):
    """Keys are written with two underscores for each dot."""
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    if gen == "keithley4200":
        keys = {"wiring.anode": "gen.pulse1", **keys}
    return simulated(
        BENCH, {"instruments.gen.model": gen, "instruments.scope.model": scope, **keys}
    )


def record_of(bench, signal=SLOW, window=WHOLE, focus=None, loaded=False, **settings):
    recorder = Recorder(bench, "anode", CaptureSettings(**{"averages": 4, **settings}))
    recorder.check(signal, window)
    with bench:
        recorder.connect()
        recorder.play(signal)
        return recorder.take(window, focus=focus, loaded=loaded)


def cable(bench):
    """The simulated drive on the anode's cable; None if the output is off."""
    circuit = bench.scene.circuit
    return circuit.drives.get(circuit.plugged["anode"])
