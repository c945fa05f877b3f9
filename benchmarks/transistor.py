"""How far the series methods and midgap land from the simulated devices, over several seeds."""

import re
import tempfile
from pathlib import Path

import numpy as np

import semibench

SEEDS = range(1, 4)
SHIFTS = ("delta_vt", "delta_vot", "delta_vit")


def rehearsed(example, methods, overrides, edit=lambda text: text):
    """What the methods find on a simulated run of an example, and the bench's devices."""
    with tempfile.TemporaryDirectory() as folder:
        bench_file, plan = semibench.copy_example(example, folder)
        bench_file.write_text(edit(bench_file.read_text(encoding="utf-8")), encoding="utf-8")
        bench = semibench.open_bench(bench_file, simulate=True, overrides=overrides)
        run = semibench.run_plan(plan, bench, out=Path(folder) / "run.h5")
    return semibench.extract(run, methods=methods), bench.file.devices


def number(text):
    return float(text.split()[0])


def package():
    misses = []
    for seed in SEEDS:
        found, devices = rehearsed("mosfet-series", "y-function", {"simulation.seed": seed})
        for result in found.select(vb=0, vd=0.05):
            truth = devices[result.device].simulation
            vt, mobility = result["vt"].value, result["mobility"].value * 1e4
            misses.append((vt - number(truth["vt"]), mobility / number(truth["mobility"]) - 1))
    vt, mobility = np.abs(misses).max(axis=0)
    print(f"y-function, worst of {len(misses)}: vt {vt * 1e3:.1f} mV, mobility {mobility:.1%}")


def uniform():
    def same_mobility(text):
        return re.sub(r", mobility = .*? \}", " }", text)

    found, _ = rehearsed("mosfet-series", ["length-series", "width-series"], {}, same_mobility)
    lengths = found.one("length-series", width=25e-6)
    delta_w = found.one("width-series", length=25e-6)["delta_w"].value
    print(
        f"uniform mobility: r_sd {lengths['r_sd'].value:.2f} ohm (51.9), "
        f"delta_l {lengths['delta_l'].value * 1e9:.1f} nm (104), "
        f"delta_w {delta_w * 1e9:.1f} nm (253)"
    )


def radiation(loss, seeds):
    shares, covered = [], []
    for seed in seeds:
        overrides = {"simulation.seed": seed, "simulation.mobility_loss": loss}
        found, devices = rehearsed("radiation", "midgap", overrides)
        for name, device in devices.items():
            for row in device.simulation["radiation"]:
                result = found.one(device=name, dose=10 * number(row["dose"]))
                oxide, traps = number(row["delta_vot"]), number(row["delta_vit"])
                truth = np.array([oxide + traps, oxide, traps])
                miss = np.abs([result[key].value * 1e3 for key in SHIFTS] - truth)
                shares.append(miss / np.maximum(0.1 * np.abs(truth), 3))
                covered.append(miss < [3e3 * result[key].stderr for key in SHIFTS])
    print(
        f"midgap, mobility_loss {loss:g} m^2: {(np.max(shares, axis=1) < 1).sum()} of "
        f"{len(shares)} rows within 10 % or 3 mV. For {', '.join(SHIFTS)}: worst share of that "
        f"{np.max(shares, axis=0).round(2)}, within 3 errors {np.mean(covered, axis=0).round(2)}"
    )


def main():
    package()
    uniform()
    radiation(1e-17, SEEDS)
    radiation(7e-17, SEEDS[:1])


if __name__ == "__main__":
    main()
