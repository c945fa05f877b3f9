"""The computer's time for a record of two channels, on the simulated bench."""

import time

from semibench.api.benches import bench_from
from semibench.config.bench_file import parse_bench
from semibench.drivers.roles.oscilloscope import Window
from semibench.drivers.roles.pulser import Trapezoid
from semibench.sequences.capture import CaptureSettings, Recorder

BENCH = """
instruments.gen = { model = "keysight33500b", resource = "GPIB0::10::INSTR" }
instruments.scope = { model = "tektronixtds", resource = "GPIB0::1::INSTR" }
instruments.amp = { model = "amplifier", gain = 1e6 }
device.kind = "resistor"
wiring = { anode = "gen", cathode = "amp" }
probes = { anode = "scope.ch1", amp = "scope.ch2" }
simulation.resistance = "1 Mohm"
"""
PULSE = Trapezoid(-5.3, 5.3, 50e-6, 50e-6, 200e-6, 400e-6)


def measure(scope: str, averaging: str, averages: int) -> tuple[float, float]:
    """CPU seconds, and the rms error of the voltage on an edge."""
    file = parse_bench(BENCH, "bench.toml", {"instruments.scope.model": scope})
    with bench_from(file, simulate=True) as bench:
        recorder = Recorder(bench, "anode", CaptureSettings(averages=averages, averaging=averaging))
        recorder.connect()
        recorder.play(PULSE)
        started = time.process_time()
        record = recorder.take(Window(-100e-6, 300e-6))
        seconds = time.process_time() - started
    errors = (record.volts["anode"] - PULSE.at(record.t))[abs(record.t) < 24e-6]
    return seconds, float((errors**2).mean() ** 0.5)


def main() -> None:
    measure("tektronixtds", "computer", 1)
    print(f"{'scope':22}{'averaging':10}{'traces':>7}{'CPU, ms':>9}{'rms, mV':>9}")
    for scope in ("tektronixtds", "keysightinfiniivision"):
        for averaging, averages in (("computer", 1), ("scope", 128), ("computer", 128)):
            seconds, error = measure(scope, averaging, averages)
            print(f"{scope:22}{averaging:10}{averages:7}{1e3 * seconds:9.0f}{1e3 * error:9.1f}")


if __name__ == "__main__":
    main()
