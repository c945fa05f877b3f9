import numpy as np
import pytest
from matplotlib.figure import Figure

from semibench import InputError, extract
from semibench.analysis.panel import Axis, Panel, Series
from tests.report.made import transfer

X = np.linspace(0, 1, 101)


def drawn(*series, log=False, window=None):
    ax = Figure().subplots()
    Panel(Axis("v", "V"), Axis("i", "A", log), series, window).draw(ax)
    return ax


def test_a_result_draws_its_data_fit_and_window():
    result, ax = extract(transfer(), methods="hj")[0], Figure().subplots()
    result.plot(ax, 1)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("VGS (V)", "|ID| (nA)")
    assert ax.lines[0].get_ydata().max() == pytest.approx(transfer()["id"].max() * 1e9)
    (shade,) = ax.patches
    assert (shade.get_x(), shade.get_x() + shade.get_width()) == pytest.approx(result.window)
    with pytest.raises(InputError, match="nothing to draw"):
        extract(transfer(), methods="hj", keep_data=False)[0].plot(ax)


def test_a_second_panel_keeps_the_units_of_the_first():
    ax = drawn(Series(X, 5e-9 * X))
    Panel(Axis("v", "V"), Axis("i", "A"), (Series(X, 2e-6 * X),)).draw(ax)
    assert ax.get_ylabel() == "i (nA)" and ax.lines[1].get_ydata().max() == pytest.approx(2000)
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


def test_the_axes_follow_the_data_and_its_errors_but_not_a_model():
    ax = drawn(Series(X, 1 + X, error=0.5), Series(X, 1e3 * X, style="fit"), window=(0, 1))
    assert ax.get_ylim() == pytest.approx((0.4, 2.6)) and not ax.patches


def test_one_reading_at_zero_bias_does_not_stretch_a_logarithmic_axis():
    assert drawn(Series(X, 1e-3 * X + 1e-14), log=True).get_ylim()[0] > 1e-3
    assert drawn(Series(X, 10 ** (-14 + 11 * X)), log=True).get_ylim()[0] < 1e-14


def test_a_long_trace_is_thinned_and_keeps_its_spike():
    y = np.zeros(100_001)
    y[54_321] = 3.0
    shown = drawn(Series(np.arange(len(y)), y, style="line")).lines[0].get_ydata()
    assert len(shown) < 2100 and shown.max() == 3.0


def test_the_legend_avoids_the_data():
    ax = drawn(Series(X, 1 - X, "falling"), Series(X, 0.9 - X, "model", "fit"))
    ax.figure.draw_without_rendering()
    points = ax.transData.transform(ax.lines[0].get_xydata())
    assert ax.get_legend().get_window_extent().count_contains(points) == 0


@pytest.mark.parametrize("log", [False, True])
def test_a_legend_gets_room_when_the_curves_fill_the_axes(log):
    ax = drawn(*(Series(X, (n + 0.1 * X) * 1e-3, f"curve {n}") for n in range(1, 7)), log=log)
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not any(box.count_contains(ax.transData.transform(a.get_xydata())) for a in ax.lines)


def test_a_word_on_an_axis_gets_a_capital_and_a_symbol_does_not():
    ax = Figure().subplots()
    Panel(Axis("gm", "S"), Axis("|drain current|", "A"), (Series(X, X),)).draw(ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("gm (S)", "|Drain current| (A)")


@pytest.mark.parametrize("ends", [(3600, 25200), (2.5, 19), (1e3, 3e4)])
def test_a_short_logarithmic_axis_has_three_labels_or_more_and_none_overlap(ends):
    ax = Figure(figsize=(4.2, 3.1)).subplots()
    Panel(Axis("t", "s", log=True), Axis("v", "V"), (Series(ends, [1, 2]),)).draw(ax)
    ax.figure.draw_without_rendering()
    low, high = ax.get_xlim()
    labels = [each for each in ax.get_xticklabels() if low <= each.get_position()[0] <= high]
    boxes = [each.get_window_extent() for each in labels]
    assert len(boxes) >= 3 and all(box.count_overlaps(boxes) == 1 for box in boxes)
