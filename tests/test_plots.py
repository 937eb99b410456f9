"""Displays draw the numbers of the fit, for any number of coordinates."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import quietly, trap
from sklearn.exceptions import NotFittedError

from cynar_sk import CynarEstimator, TrafficEstimator, V2Estimator, plots


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("kind", "n_features", "method"),
    [
        *[(CynarEstimator, n, "adaptive") for n in (1, 2, 3, 24)],
        *[(CynarEstimator, n, "published") for n in (1, 4)],
        (TrafficEstimator, 2, "adaptive"),
        (V2Estimator, 2, "published"),
    ],
)
def test_the_report_draws_every_panel(kind, n_features, method):
    fitted = kind(0.02, method=method, H=[0.2, 0.4]).fit(trap(30_000, n_features=n_features))
    display = plots.ReportDisplay.from_estimator(fitted)
    display.figure_.canvas.draw()
    assert all(ax.has_data() or ax.texts or not ax.axison for ax in display.ax_)
    assert "95 % interval" in display.ax_[0].texts[0].get_text()
    assert np.array_equal(display.ax_[2].images[0].get_array(), fitted.D_)


def test_the_correlation_fit_meets_the_axis_at_four_t(vortex_fit):
    _, ax = plt.subplots()
    assert plots.CorrelationDisplay.from_estimator(vortex_fit, ax=ax).ax_ is ax
    fit = next(line for line in ax.lines if line.get_label() == "fit")
    assert fit.get_xydata()[0] == pytest.approx([0, 4 * vortex_fit.traffic_])


def test_the_window_plot_marks_the_chosen_h(vortex_fit):
    left, _ = plots.WindowDisplay.from_estimator(vortex_fit).ax_
    assert left.lines[-1].get_xdata() == [vortex_fit.H_]


def test_cell_sizes_are_drawn_raw_and_smoothed_beside_v2(vortex, vortex_fit):
    left, right = plots.CellSizeDisplay.from_estimator(vortex_fit, vortex.X).ax_
    assert [line.get_label() for line in right.lines] == [
        f"{what}, {how}" for what in ("4T + G", "v²") for how in ("smoothed", "raw")
    ]
    np.testing.assert_allclose(left.lines[0].get_ydata(), 1.2, rtol=0.2)


@pytest.mark.parametrize(("kind", "inward", "round"), [("score", 1, 0), ("velocity", 0, 1)])
def test_arrows_point_the_right_way(vortex_fit, kind, inward, round):
    arrows = plots.FieldDisplay.from_estimator(vortex_fit, kind).ax_.collections[-1]
    position = (arrows.X + 1j * arrows.Y * np.sqrt(5)).conj()
    turn = np.exp(1j * np.angle((arrows.U + 1j * arrows.V) * position)).mean()
    assert turn == pytest.approx(-inward + 1j * round, abs=0.15)


def test_subset_bars_are_the_bounds(vortex, vortex_fit):
    ax = plots.SubsetDisplay.from_estimator(CynarEstimator(vortex.dt), vortex.X).ax_
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "1", "0,1"]
    assert ax.patches[2].get_height() == pytest.approx(vortex_fit.sigma_, rel=1e-4)


def test_what_cannot_be_drawn_is_explained(vortex_fit):
    with pytest.raises(NotFittedError):
        plots.WindowDisplay.from_estimator(CynarEstimator())
    with pytest.raises(ValueError, match=r"no estimate to plot\. too_short"):
        plots.WindowDisplay.from_estimator(quietly(CynarEstimator(), trap(20)))
    with pytest.raises(ValueError, match="has no velocity field"):
        plots.FieldDisplay.from_estimator(vortex_fit.traffic_estimator_)
