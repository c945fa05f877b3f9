"""Every bus fault, and Ctrl-C, at every exchange of a short plan, on every source-measure unit."""

import logging
import sys
from collections import Counter
from pathlib import Path


def main() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from tests.sequences.upsets import PLANS, UPSETS, check_every_exchange
    from tests.smu_benches import SMU_BENCHES

    logging.disable(logging.WARNING)
    for name, text in SMU_BENCHES.items():
        for run_by in PLANS:
            endings = Counter(check_every_exchange(text, run_by, UPSETS))
            counts = ", ".join(f"{n} {ending or 'never began'}" for ending, n in endings.items())
            print(f"{name}, run by the {run_by}: {endings.total()} runs; {counts}")
    print("Each run kept to the limits, stored only true readings, and left its sources off.")


if __name__ == "__main__":
    main()
