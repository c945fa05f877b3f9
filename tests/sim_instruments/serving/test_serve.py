import json
import socket
import tomllib

import pytest
import pyvisa

import semibench
from semibench.cli import main
from semibench.errors import InstrumentError
from tests.smu_benches import SMU_BENCHES
from tests.support import EXAMPLES, example_text, served

SHORT = {"gate": [4, 5, 6], "drain": 0.05}


def values(result):
    return {name: p["value"] for name, p in result["parameters"].items() if p["value"] is not None}


def resources(path):
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    names = {name: entry["resource"] for name, entry in tables["instruments"].items()}
    return {**names, "adapter": tables["visa"].get("prologix")}


@pytest.mark.parametrize("example", ["tft", "mos-cv", "transient"])
def test_an_example_gives_the_same_parameters_as_in_process(demo, tmp_path, example):
    with served(example_text(example), tmp_path) as (_, bench):
        run = semibench.run_plan(EXAMPLES / example / "plan.toml", bench, out=tmp_path / "run.h5")
    assert run.simulated
    found = semibench.extract(tmp_path / "run.h5").to_dict()["results"]
    expected = json.loads((demo(example) / "results.json").read_text(encoding="utf-8"))["results"]
    for ours, theirs in zip(found, expected, strict=True):
        assert values(ours) == pytest.approx(values(theirs), rel=1e-6, abs=0)


def test_a_lan_instrument_gets_a_raw_socket_that_sends_at_once(tmp_path):
    with served(SMU_BENCHES["4200-ethernet"], tmp_path) as (_, path):
        assert resources(path)["adapter"] is None
        with semibench.open_bench(path) as bench:
            (curve,) = semibench.run_sequence(bench, "transfer", out=tmp_path / "r.h5", **SHORT)
            (resource,) = pyvisa.ResourceManager("@py").list_opened_resources()
            line = resource.visalib.sessions[resource.session].interface
            assert line.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
    assert curve["id"][-1] == pytest.approx(1.75e-8, rel=0.05)


def test_pyvisa_py_s_own_prologix_sessions_reach_the_instruments(tmp_path):
    with served(SMU_BENCHES["236"], tmp_path, speed=100) as (simulation, path):
        names, manager = resources(path), pyvisa.ResourceManager("@py")
        with manager.open_resource(names["adapter"]), manager.open_resource(names["smu1"]) as unit:
            unit.clear()
            assert unit.query("U0X") == "236A10  \r\n"
            unit.write("B+2,0,0T1,1,0,0G1,2,0N1X")
            unit.assert_trigger()
            assert unit.read() == "+02.000E+00\r\n"
            assert unit.read_stb() & 32 == 0
        assert simulation.circuit.drives["smu1"].level == 2


def test_the_adapter_keeps_silent_for_an_empty_address_and_knows_its_settings(tmp_path):
    with served(SMU_BENCHES["236"], tmp_path) as (_, path):
        port = int(resources(path)["adapter"].split("::")[2])
        with socket.create_connection(("127.0.0.1", port), 10) as line, line.makefile("rb") as file:
            line.sendall(b"++addr 3\nU0X\n++read eoi\n++addr\n++nonsense\n++addr 16\n++auto 1\nU")
            assert [file.readline(), file.readline()] == [b"3\r\n", b"Unrecognized command\r\n"]
            line.sendall(b"0X\r\n")
            assert file.readline() == b"236A10  \r\n"


@pytest.mark.parametrize("kind", ["garbled", "cut", "timeout"])
def test_a_spoilt_reply_through_the_adapter_is_asked_for_again(tmp_path, kind):
    with (
        served(SMU_BENCHES["236"], tmp_path, overrides={"simulation.noise": 0}) as (world, path),
        semibench.open_bench(path) as bench,
    ):
        bench.apply(gate=6, drain=0.05)
        before = bench.measure("drain")
        bench.wait(1)
        world.inject(kind, exchange=world.bus.exchanges + 2)
        assert bench.measure("drain") == before


def test_a_served_file_is_no_use_once_the_server_has_gone(tmp_path):
    with served(SMU_BENCHES["236"], tmp_path) as (_, path):
        pass
    with pytest.raises(InstrumentError, match="no longer running"), semibench.open_bench(path):
        pass


def test_serve_keeps_a_file_that_it_did_not_write(tmp_path, capsys):
    bench, plan = semibench.copy_example("tft", tmp_path)
    assert main(["serve", str(bench), "--out", str(plan)]) == 2
    assert "is kept" in capsys.readouterr().err


def test_the_simulator_cannot_pass_for_a_real_bench(tmp_path, capsys):
    bench, plan = semibench.copy_example("tft", tmp_path)
    assert main(["run", str(plan), "--set", f"visa.library={bench}@semibench"]) == 2
    assert "add --simulate" in capsys.readouterr().err
