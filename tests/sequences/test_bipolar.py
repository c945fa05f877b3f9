import pytest

from semibench import InputError, LimitError, extract, run_sequence
from tests.support import example_text, history, simulated

BENCH = example_text("bipolar")
COLLECTOR = {"source": {"start": 0, "stop": 3, "step": 0.25}, "gate": -2}


def test_a_base_current_past_its_limit_is_refused_before_anything_is_on(tmp_path):
    with simulated(BENCH) as bench:
        states = history(bench)
        with pytest.raises(LimitError, match="bulk"):
            run_sequence(
                bench, "collector", out=tmp_path / "r.h5", bulk_current="6 mA", **COLLECTOR
            )
    assert not any(any(volts.values()) for volts, _ in states)


def test_a_base_in_compliance_is_flagged_and_its_curve_is_left_out(tmp_path):
    with simulated(BENCH) as bench:
        states = history(bench)
        keys = {"bulk_current": ["0.5 mA", "4 mA"], **COLLECTOR}
        run = run_sequence(bench, "collector", out=tmp_path / "r.h5", **keys)
    assert max(volts["bulk"] for volts, _ in states) <= 5 + 1e-6
    assert run[0].status.tolist() == [0] * 13 + [1] * 13
    result = extract(run).one("early")
    assert result["early_voltage"].value == pytest.approx(30.8, rel=0.02)
    assert any("compliance" in text for text in result.warnings)


def test_a_gummel_plot_needs_the_collector_current(tmp_path):
    keys = {"out": tmp_path / "r.h5", "drain": [0, -0.5]}
    with simulated(BENCH) as bench, pytest.raises(InputError, match="source is the collector"):
        run_sequence(bench, "gummel", measure=["bulk"], **keys)
    grounded = BENCH.replace('source = "smu3"', 'source = "ground"')
    with simulated(grounded) as bench, pytest.raises(InputError, match="source"):
        run_sequence(bench, "gummel", **keys)
