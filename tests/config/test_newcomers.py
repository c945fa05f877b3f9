"""The mistakes of a first bench and plan are named, with what to write instead."""

import pytest

import semibench
from semibench.config.bench_file import parse_bench
from semibench.errors import InputError
from semibench.sequences.plan import load_plan
from semibench.sequences.preview import preview
from tests.support import example_text, simulated

BENCH = example_text("tft")
STEP = '[[step]]\nsequence = "transfer"\ngate = [0, 1]\ndrain = 1\n'


@pytest.fixture
def check(tmp_path):
    def check(plan, bench=BENCH):
        (tmp_path / "plan.toml").write_text(plan, encoding="utf-8")
        return preview(load_plan(tmp_path / "plan.toml"), simulated(bench))

    return check


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ("model =", "modle =", "Did you mean 'model'"),
        ("resource =", "address =", "Did you mean 'resource'"),
        ('"GPIB0::16::INSTR"', "16", '"GPIB0::16::INSTR"'),
        ("GPIB0::16::INSTR", "GPIB0::46::INSTR", "end at 30"),
        ("GPIB0::16::INSTR", "gpib0::17::instr", "two instruments have the address"),
        ("GPIB0::16::INSTR", "GPIB00::017::INSTR", "two instruments have the address"),
        ("gate-drain =", "gate_drain =", "as in gate-drain"),
        ("gate-drain =", "gate-gate =", "limits nothing"),
        ('gate = "smu1"', 'gate = "smu1.smu2"', "has no connection 'smu1.smu2'"),
        (BENCH, STEP, "this is a plan"),
    ],
    ids=range(10),
)
def test_a_mistake_in_the_bench(right, wrong, advice):
    with pytest.raises(InputError, match=advice):
        simulated(BENCH.replace(right, wrong, 1))


@pytest.mark.parametrize(
    ("plan", "advice"),
    [
        (STEP.replace("[[step]]", "[step]"), "double brackets"),
        (STEP.replace("[[step]]", ""), "double brackets"),
        (BENCH, "this is a bench file"),
        (STEP + "temperature = 300", "write loop = { temperature"),
        (STEP + "hold_on_crash = true", "above the first"),
        (STEP + "loop = { simulation = 3 }", "no step has the key 'simulation'"),
        (STEP + "loop = { device.width = 3 }", "no step has the key 'device.width'"),
    ],
    ids=range(7),
)
def test_a_mistake_in_the_plan(check, plan, advice):
    with pytest.raises(InputError, match=advice):
        check(plan)


def test_a_bare_number_in_an_unlikely_unit(check):
    with pytest.warns(UserWarning, match='is 300 m. Write its unit, as in "300 nm"'):
        simulated(BENCH.replace('"300 nm"', "300"))
    with pytest.warns(UserWarning, match='"85 °C"'):
        check(STEP + "loop = { temperature = [85] }")
    with pytest.warns(UserWarning, match='"25 °C"'):
        check('step = [{ sequence = "operator", ask = "?", record = "temperature", answer = 25 }]')
    plain = check(STEP + 'loop = { temperature = ["77 K", 300] }', BENCH.replace('"20 um"', "2e-5"))
    assert plain.cautions == ()


def test_a_source_that_is_not_wired(check):
    (caution,) = check(STEP, BENCH.replace('source = "ground"', "")).cautions
    assert 'source = "ground"' in caution


def test_set_is_blamed_for_its_own_key_and_keeps_a_name_as_text():
    with pytest.raises(InputError, match=r"^--set vt: .* simulation\.vt"):
        parse_bench(BENCH, "bench.toml", {"vt": "3"})
    assert list(parse_bench(BENCH, "bench.toml", {"device.name": "1.10"}).devices) == ["1.10"]


def test_run_sequence_given_a_file_name():
    with pytest.raises(InputError, match="open_bench"):
        semibench.run_sequence("bench.toml", "transfer", gate=1, drain=1)
