import os
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from semibench import open_bench
from semibench.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def samples():
    """The folder of other laboratories' files, which are not ours to distribute."""
    if not SAMPLES.is_dir():
        pytest.skip("other laboratories' sample files are not beside the clone, in ../shared/data")
    return SAMPLES


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Gives the folder of an example's demo, which is run once for all workers, and recorded."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def folder_of(name):
        folder = root / f"demo-{name}"
        with FileLock(root / f"demo-{name}.lock"):
            if not (folder / "report.html").exists():
                recorded = partial(open_bench, record=folder / "recording.txt")
                with patch("semibench.api.demo.open_bench", recorded):
                    assert main(["demo", name, "--out", str(folder)]) == 0
        return folder

    return folder_of
