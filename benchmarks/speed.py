"""Each speed target beside its peer, in one run, as a Markdown table.

``python -m benchmarks.speed [WORD]`` runs only the groups whose name holds that word.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.peers.batches import batch_rows
from benchmarks.peers.bench_time import bench_time_rows
from benchmarks.peers.points import cost_rows, scaling_rows
from benchmarks.peers.processes import long_curve_rows, start_rows

GROUPS = (cost_rows, long_curve_rows, bench_time_rows, start_rows, batch_rows, scaling_rows)


def main() -> None:
    print("| Work | semibench | Against | Ratio | Target |\n|---|---|---|---|---|")
    for group in GROUPS:
        if all(word in group.__name__ for word in sys.argv[1:]):
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                for row in group(Path(folder)):
                    print(row, flush=True)


if __name__ == "__main__":
    main()
