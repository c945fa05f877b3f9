"""The impedance fits: speed against the ``impedance`` package, reliability, and the ranking.

Run from the root of the clone: ``python -m benchmarks.impedance [SPECTRA]``.
"""

import sys
import time
import timeit
from collections import Counter

import numpy as np

from semibench.analysis import impedance as fits
from tests.analysis.impedance.spectra import (
    BAND,
    PN,
    SCHOTTKY,
    WIDE,
    impedance,
    noisy,
    random_values,
)

MODELS = [name.replace("_", "-") for name in fits.__all__ if name != "rank"]
NOISE = 1e-3


def milliseconds(work, repeat):
    return 1e3 * min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeat))


def speed() -> None:
    from impedance.models.circuits import CustomCircuit

    f = np.geomspace(50e3, 1, 48)
    z = noisy(29.1 + 46.7 / (1 + 2j * np.pi * f * 46.7 * 10.4e-6), NOISE)
    circuit = CustomCircuit("R0-p(R1,C1)", initial_guess=[100, 400, 1e-5])
    ours = milliseconds(lambda: fits.classical(f, z), 100)
    theirs = milliseconds(lambda: circuit.fit(f, z), 20)
    print(f"R + (R ∥ C), 48 points: semibench {ours:.2f} ms with no guess, ", end="")
    print(f"impedance {theirs:.1f} ms with one: {theirs / ours:.0f} times as long")
    print("  semibench", *(f"{fits.classical(f, z)[name].value:.4g}" for name in ("rs", "rp", "c")))
    print("  impedance", *(f"{value:.4g}" for value in circuit.parameters_))
    print(f"All five models, ranked: {milliseconds(lambda: fits.rank(f, z), 5):.0f} ms")


def reliability(count: int) -> None:
    print(f"\n{count} random spectra a row, with {NOISE:.1%} of noise")
    for model in MODELS:
        for form in (np.asarray, np.abs):
            rng, scores, floors = np.random.default_rng(1), [], 0
            for seed in range(count):
                truth = random_values(model, rng)
                z = form(noisy(impedance(model, WIDE, **truth), NOISE, seed))
                result = getattr(fits, model.replace("-", "_"))(WIDE, z)
                floors += result["rmse"].value < 1.4 * NOISE * (1 if form is np.abs else 2**0.5)
                found = [(result[name], value) for name, value in truth.items()]
                scores += [abs(p.value - v) / p.stderr if p.value else np.nan for p, v in found]
            known = np.array(scores)[np.isfinite(scores)]
            print(
                f"{model:21}{'|Z|' if form is np.abs else 'complex':8}"
                f"at the noise floor {floors / count:6.1%}, "
                f"determined {len(known) / len(scores):4.0%}"
                f", within 3 errors {np.mean(known < 3):6.1%}, within 5 {np.mean(known < 5):6.1%}"
            )


def ranking(count: int) -> None:
    print(f"\nFirst in rank, of {count} spectra from 10 to 110 kHz")
    diodes = {
        "pn": impedance("fractional-pole-zero", BAND, **PN["fractional-pole-zero"]),
        "Schottky": impedance("classical", BAND, **SCHOTTKY),
    }
    for name, z in diodes.items():
        for form in (np.asarray, np.abs):
            spectra = (form(noisy(z, NOISE, seed)) for seed in range(count))
            firsts = Counter(fits.rank(BAND, spectrum)[0].method for spectrum in spectra)
            tally = ", ".join(f"{model} {times}" for model, times in firsts.most_common())
            print(f"{name:9}{'|Z|' if form is np.abs else 'complex':8}{tally}")


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    speed()
    reliability(count)
    ranking(count // 2)


if __name__ == "__main__":
    main()
