import pytest

from semibench.config.points import parse_points
from semibench.errors import InputError


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("50 mV", [0.05]),
        ({"start": -0.2, "stop": 0.2, "step": 0.1}, [-0.2, -0.1, 0, 0.1, 0.2]),
        ({"start": 1, "stop": 0, "step": 0.5}, [1, 0.5, 0]),
        ({"start": 0, "stop": 1, "step": 0.4}, [0, 0.4, 0.8]),
        ({"start": 0, "stop": 1, "points": 3}, [0, 0.5, 1]),
        ({"start": -1, "stop": -100, "per_decade": 1}, [-1, -10, -100]),
        ([5, {"start": 1, "stop": 100, "points": 3, "spacing": "log"}], [5, 1, 10, 100]),
    ],
)
def test_series_are_exact_and_never_pass_their_stop(written, values):
    assert parse_points(written, "V").tolist() == values


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ([], "empty"),
        ({"start": 0, "stop": 1}, "needs start, stop, and one of"),
        ({"start": 0, "stop": 1, "step": 0.1, "points": 3}, "needs start, stop, and one of"),
        ({"start": 0, "stop": "1 mV", "step": 1}, "larger than the span"),
        ({"start": 0, "stop": 1, "points": 2.5}, "whole number"),
    ],
)
def test_a_series_that_makes_no_sense_is_refused(written, cause):
    with pytest.raises(InputError, match=cause):
        parse_points(written, "V")
