from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection

import pytest

from semibench.cli import main
from semibench.report.live import LiveView, progress_tiles
from semibench.report.server import WatchServer
from tests.report.made import AWKWARD, text_of


def ask(server, path="/", method="GET", **headers):
    with closing(HTTPConnection(*server.server_address)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def contents(folder):
    return {path.name: (path.stat().st_size, path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_the_page_follows_a_campaign_and_changes_no_file(server, campaign, tmp_path):
    assert "no readings yet" in ask(server)[1]
    campaign.read_out(0, 2.0)
    campaign.read_out(4, 3.5)
    before = contents(tmp_path)
    page = ask(server, "/live")[1]
    text = text_of(page)
    assert contents(tmp_path) == before
    assert text.startswith(f"{AWKWARD} running simulated") and "<b>=" not in page
    assert "40% of the plan" in text and "next readout" in text and "t = 4 h" in text
    assert float(text.split("threshold shift ")[1].split()[0]) == pytest.approx(1.5, abs=0.05)
    assert "threshold shift against time" in text and "simulated clock" in text
    assert "Drain current" in text and "could not be drawn" not in text
    campaign.writer.close("failed", "The SMU is gone.")
    text = text_of(ask(server)[1])
    assert "stopped before its end. The SMU is gone." in text and "next readout" not in text


def test_it_serves_this_pc_its_page_and_nothing_else(server):
    assert server.server_address[0] == "127.0.0.1"
    assert ask(server, "/run.h5")[0] == 404
    assert ask(server, method="POST")[0] == 501
    assert ask(server, Host="another.invalid")[0] == 403
    assert ask(server, Host="localhost:1")[0] == 200


def test_the_last_readings_stay_when_the_file_is_moved(server, campaign):
    campaign.read_out(0, 2.0)
    campaign.writer.close("complete")
    assert "201 points" in ask(server)[1]
    campaign.path.rename(campaign.path.with_name("moved.h5"))
    page = ask(server)[1]
    assert "201 points" in page and "What was last read is shown" in page


def test_the_published_campaign_shows_its_drift_readouts_and_stress_current(demo):
    text = text_of(LiveView(str(demo("stress") / "run.h5")).page())
    assert "after 14 h" in text and "t = 14 h" in text and "|Drain current| (µA)" in text


def test_times_count_on_from_the_stamp_but_not_past_the_next_readout():
    then = datetime(2030, 1, 1, tzinfo=UTC)
    progress = {
        "step": "s",
        "done": 100,
        "total": 1000,
        "next_readout": 300,
        "at": then.isoformat(),
    }
    share, tiles = progress_tiles(progress, "running", then + timedelta(seconds=60))
    assert (share, tiles["next readout"].text, tiles["time left"].text) == (0.16, "4 min", "14 min")
    share, tiles = progress_tiles(progress, "running", then + timedelta(days=1))
    assert (share, tiles["next readout"].text) == (0.4, "due now")
    share, tiles = progress_tiles(progress, "interrupted", then + timedelta(days=1))
    assert (share, list(tiles)) == (0.1, ["step"])


def test_the_command_prints_its_address_and_ends_on_ctrl_c(campaign, monkeypatch, capsys):
    def interrupt(server):
        raise KeyboardInterrupt

    monkeypatch.setattr(WatchServer, "serve_forever", interrupt)
    assert main(["watch", str(campaign.path)]) == 0
    assert capsys.readouterr().out.startswith("http://127.0.0.1:")


def test_a_missing_run_or_a_taken_port_is_bad_input(server, campaign, capsys):
    assert main(["watch", str(campaign.path.with_name("missing.h5"))]) == 2
    assert main(["watch", str(campaign.path), f"--port={server.server_address[1]}"]) == 2
    errors = capsys.readouterr().err
    assert "missing.h5" in errors and "Leave out --port" in errors
