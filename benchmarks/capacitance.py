"""How often C-V extraction is right, warned, or wrong without a warning, on random devices.

Every curve goes through a driver and a simulated meter. Run: python benchmarks/capacitance.py [N]
"""

import logging
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import semibench
from semibench.physics.constants import insulator_capacitance

BENCH = """
[instruments.meter]
model = "{model}"
resource = "GPIB0::17::INSTR"
[device]
kind = "{kind}"
polarity = "{polarity}"
area = {area}
[wiring]
{high} = "meter"
{low} = "ground"
[limits]
{high} = {{ voltage = "41 V" }}
[simulation]
"""
MODELS = ("hp4280a", "agilent4284a", "keysighte4980a")


def spread(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def measure(folder, random, device, simulation, **step):
    text = BENCH.format(model=random.choice(MODELS), **device)
    simulation |= {
        "seed": random.integers(1000),
        "fixture_capacitance": spread(random, 1e-12, 1e-11),
    }
    text += "".join(f"{key} = {value}\n" for key, value in simulation.items())
    (folder / "bench.toml").write_text(text, encoding="utf-8")
    (folder / "run.h5").unlink(missing_ok=True)
    with semibench.open_bench(folder / "bench.toml", simulate=True) as bench:
        run = semibench.run_sequence(bench, "cv", out=folder / "run.h5", fixture=True, **step)
        return semibench.extract(run), bench.scene.circuit.device


def mos_trial(folder, random):
    thickness, sign = spread(random, 5e-9, 2e-7), random.choice([-1, 1])
    device = {"kind": "mos-capacitor", "high": "gate", "low": "bulk"}
    device["polarity"] = "n" if sign > 0 else "p"
    device["area"] = spread(random, 3e-11, 1e-9) / insulator_capacitance(thickness)
    truth = {
        "thickness": thickness,
        "doping": spread(random, 1e21, 5e23),
        "vfb": random.uniform(-1.5, 1),
        "dit": random.choice([0, spread(random, 1e14, 1e16)]),
        "rs": random.choice([0, spread(random, 3, 200)]),
    }
    reach = min(round(3 + thickness * random.uniform(1e8, 4e8)), 40)
    ends = random.permutation([-reach, reach])
    bias = {"start": ends[0], "stop": ends[1], "points": random.choice([101, 201, 401])}
    results, modelled = measure(folder, random, device, dict(truth), bias=bias)
    truth |= {"doping_cmin": truth["doping"], "vt": sign * modelled.model.threshold}
    allowed = {"thickness": 0.03, "doping": 0.15, "doping_cmin": 0.15, "dit": 0.3, "rs": 0.1}
    for name, value in truth.items():
        if name in results[0].parameters:
            yield f"mos {name}", results[0][name], value, allowed.get(name, 0) * value or 0.1


def junction_trial(folder, random):
    device = {"kind": "junction", "high": "anode", "low": "cathode", "polarity": "n"}
    truth = {"doping": spread(random, 1e19, 1e23), "vbi": random.uniform(0.4, 0.9)}
    device["area"] = spread(random, 2e-11, 1e-9) / (3.5e-15 * np.sqrt(truth["doping"]))
    bias = {"start": 0, "stop": -random.choice([2, 5, 20]), "points": random.choice([21, 101])}
    simulation = {**truth, "rs": random.choice([0, spread(random, 3, 100)])}
    results, _ = measure(folder, random, device, simulation, bias=bias)
    for result in results:
        for name, allowed in (("doping", 0.03 * truth["doping"]), ("vbi", 0.04)):
            if name in result.parameters:
                yield f"{result.method} {name}", result[name], truth[name], allowed


def verdict(parameter, truth, allowed):
    if parameter.value is None:
        return "undetermined"
    if abs(parameter.value - truth) <= allowed:
        return "right"
    if parameter.warnings:
        return "warned"
    covered = abs(parameter.value - truth) <= 3 * (parameter.stderr or 0)
    return "within 3 errors" if covered else "silently wrong"


def main(trials=100):
    logging.disable(logging.WARNING)
    counts = defaultdict(lambda: defaultdict(int))
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(trials):
            for trial in (mos_trial, junction_trial):
                for name, *case in trial(Path(folder), np.random.default_rng(seed)):
                    counts[name][verdict(*case)] += 1
    verdicts = ("right", "warned", "within 3 errors", "undetermined", "silently wrong")
    print(f"{'':22}", *(f"{each:>16}" for each in verdicts))
    for name, row in counts.items():
        print(f"{name:22}", *(f"{row[each]:16}" for each in verdicts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
