"""Whether the errors of ``hj`` mean something, and how long it takes.

Run from the root of the clone: ``python -m benchmarks.uncertainty [CURVES]``.
"""

import sys
import timeit

import numpy as np

from semibench.analysis.transfer import hj
from tests.analysis.transfer.curves import FIRST, GATE, VD, measured, rpi, sharp, tailed


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print(f"{count} curves a row. For each parameter: the share within two standard errors of the")
    print("truth, the rms error, and the rms error over the rms standard error.")
    for shape in (rpi, sharp, tailed):
        for times in (1, 10, 100):
            results = [hj(GATE, measured(shape(), seed, times), vd=VD) for seed in range(count)]
            found = [result for result in results if result["vt"].value is not None]
            cells = []
            for name, truth in FIRST._asdict().items():
                errors = np.array([result[name].value - truth for result in found])
                stderrs = np.array([result[name].stderr for result in found])
                rms = np.sqrt(np.mean(errors**2))
                covered = np.mean(np.abs(errors) <= 2 * stderrs)
                ratio = rms / np.sqrt(np.mean(stderrs**2))
                cells.append(f"{name} {covered:4.0%} {rms:7.2g} {ratio:4.2f}")
            warned = sum(bool(result.warnings) for result in results)
            tally = f"{count - len(found)} undetermined, {warned} warned"
            print(f"{shape.__name__:6} noise x{times:<3}", *cells, tally, sep=" | ")
    current = measured(rpi())
    seconds = min(timeit.repeat(lambda: hj(GATE, current, vd=VD), number=5, repeat=60)) / 5
    print(f"hj on {len(GATE)} points: {1e3 * seconds:.2f} ms")


if __name__ == "__main__":
    main()
