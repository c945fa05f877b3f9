import math

import pytest

from semibench.analysis.draft import Draft, Undetermined


def new_draft():
    return Draft("transfer", "elr", {"vt": "V", "mobility": "m^2/Vs"})


def test_undetermined_leaves_only_the_open_parameters_null():
    with (draft := new_draft()):
        draft.set("vt", 1.5, 0.1)
        raise Undetermined("it needs width")
    result = draft.finish()
    assert (result["vt"].value, result["vt"].stderr, result["vt"].warnings) == (1.5, 0.1, ())
    assert result["mobility"].value is None
    assert (
        result["mobility"].warnings == result.warnings == ("mobility undetermined: it needs width",)
    )


def test_other_errors_pass_through():
    with pytest.raises(ZeroDivisionError), new_draft():
        raise ZeroDivisionError


@pytest.mark.parametrize(("value", "stderr"), [(math.nan, 0.1), (math.inf, None), (1.0, math.inf)])
def test_a_number_that_is_not_finite_is_undetermined(value, stderr):
    draft = Draft("transfer", "elr", {"vt": "V"})
    draft.set("vt", value, stderr)
    vt = draft.finish()["vt"]
    assert (vt.value, vt.stderr) == (None, None)
    assert "does not constrain" in vt.warnings[0]


def test_a_repeated_warning_is_kept_once_for_all_its_parameters():
    draft = new_draft()
    for name in ("vt", "mobility"):
        draft.set(name, 1.0)
        draft.warn("gm has no peak", name)
    result = draft.finish()
    assert (
        result.warnings
        == result["vt"].warnings
        == result["mobility"].warnings
        == ("gm has no peak",)
    )


def test_late_parameter_and_ordered_window_reach_the_json():
    draft = Draft("transfer", "hj", {})
    draft.set("k", 2.0, 0.5, unit="S")
    draft.window = (30, 10)
    printed = draft.finish().to_dict()
    assert printed["parameters"] == {"k": {"value": 2.0, "stderr": 0.5, "unit": "S"}}
    assert printed["window"] == [10.0, 30.0]
