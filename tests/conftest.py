from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
