"""Benches with a capacitance meter."""

import semibench
from tests.support import example_text, simulated

METERS = ("hp4280a", "agilent4284a", "keysighte4980a")
ADDRESS = "GPIB0::17::INSTR"
JUNCTION = f"""
[instruments.meter]
model = "hp4280a"
resource = "{ADDRESS}"
[device]
kind = "junction"
area = "1 mm^2"
[wiring]
anode = "meter"
cathode = "ground"
[limits]
anode = {{ voltage = "30 V" }}
[simulation]
fixture_capacitance = "5 pF"
"""
RESISTOR = JUNCTION.replace('"junction"', '"resistor"')
"""10 kohm beside 5 pF, so that every reading is known without a model."""


def bench_text(model, text=None):
    text = text or example_text("mos-cv")
    return text.replace('model = "hp4280a"', f'model = "{model}"')


def meter_bench(model, text=None, overrides=None, **simulation):
    changes = {f"simulation.{key}": value for key, value in simulation.items()}
    return simulated(bench_text(model, text), {**changes, **(overrides or {})})


def measure(bench, folder, sequence="cv", **keys):
    out = folder / f"{len(list(folder.iterdir()))}.h5"
    return semibench.run_sequence(bench, sequence, out=out, **keys)


def series(start, stop, step):
    return {"start": start, "stop": stop, "step": step}


def is_off(bench):
    return bench.scene.circuit.drives.get("meter") is None
