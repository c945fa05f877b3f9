import os

import pytest

from semibench.storage.runfile import RunWriter, snapshot


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda fd: None)
    monkeypatch.setattr(snapshot, "RETRY_DELAYS", (0,))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


@pytest.fixture
def writer(path):
    metadata = {"plan": "# µ", "bench": "[device]"}
    writer = RunWriter.create(path, simulated=True, metadata=metadata, instruments={"smu": "236"})
    yield writer
    writer.close("complete")
