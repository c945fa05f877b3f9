import threading
from datetime import UTC, datetime

import pytest

from semibench.report import live
from semibench.report.server import WatchServer
from semibench.storage.runfile import RunWriter
from tests.report.made import AWKWARD, transfer


class Campaign:
    """A run in progress, to which a test adds readouts."""

    def __init__(self, path):
        self.path = path
        self.writer = RunWriter.create(path, simulated=True, metadata={}, instruments={})

    def read_out(self, hours, vt):
        table = self.writer.begin(
            f"readout {hours}",
            "transfer",
            {"vg": "V", "id": "A"},
            conditions={"vd": 0.05, "t": 3600.0 * hours},
            device={"name": AWKWARD},
            attributes={"role": "readout"},
        )
        table.extend(list(transfer(vt).columns.values()))
        table.finish()
        times = {"done": 3600.0 * hours, "total": 36000.0, "next_readout": 1800.0}
        stamp = datetime.now(UTC).isoformat()
        self.writer.checkpoint("progress", {"step": AWKWARD, "at": stamp, **times})


@pytest.fixture
def campaign(tmp_path):
    campaign = Campaign(tmp_path / "run.h5")
    yield campaign
    campaign.writer.close("complete")


@pytest.fixture
def server(campaign, monkeypatch):
    monkeypatch.setattr(live, "_SHORTEST_REST", 0)
    monkeypatch.setattr(live, "_REST_PER_WORK", 0)
    with WatchServer(campaign.path) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()
