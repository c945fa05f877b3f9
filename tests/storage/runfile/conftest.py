import os

import pytest

from semibench.storage.runfile import RunWriter, files, upkeep


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda fd: None)
    monkeypatch.setattr(files, "RETRY_DELAYS", (0,))
    # On a slow computer a renewal would otherwise come in the middle of a test.
    monkeypatch.setattr(upkeep, "RENEW_INTERVAL", 3600.0)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


@pytest.fixture
def writer(path):
    metadata = {"plan": "# µ", "bench": "[device]"}
    writer = RunWriter.create(path, simulated=True, metadata=metadata, instruments={"smu": "236"})
    yield writer
    writer.close("complete")
