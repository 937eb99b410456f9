"""Choose the coordinates in which the grid is laid out."""

import numpy as np

from .._typing import Array
from .grid import MOST_DIMENSIONS, RING_LENGTH, Chart
from .linear import LinearModel

_MOST_COLUMNS = 8  # free ones included: each has a table of its own


def make_chart(
    model: LinearModel, x: Array, to_columns: Array, periods: Array, first: int, sides: Array | None
) -> Chart | None:
    """Return a chart of the confined axes and the rings, or None if those are none or too many.

    `x` holds points along the model's axes and `to_columns` maps them to the columns. `periods`
    is 0 except for rings, and `first` is the column whose units `cell_size` has. Cells follow the
    model's axes and their spreads, unless `sides` gives their proportions along the columns.
    """
    rings = periods > 0
    if not 0 < model.confined.sum() + rings.sum() <= MOST_DIMENSIONS or len(x) > _MOST_COLUMNS:
        return None
    variances = np.where(model.confined, model.times, 0.0)
    spreads = np.where(rings, periods / RING_LENGTH, np.sqrt(to_columns**2 @ variances))
    # A column is free if most of its steps lie along free axes.
    free = ~rings & (to_columns**2 @ ~model.confined > to_columns**2 @ model.confined)
    scaled = to_columns / np.where(spreads > 0, spreads, 1.0)[:, None]
    if sides is not None and (~free).sum() == model.confined.sum() + rings.sum():
        matrix, is_ring = scaled[~free], rings[~free]
        aspect = sides[~free] / spreads[~free]
        unit = float(sides[first] / aspect[0])
        aspect = aspect / aspect[0]
    else:
        principal = np.diag(1 / np.sqrt(model.times))[model.confined]
        matrix = np.vstack([principal, scaled[rings]])
        is_ring, aspect = np.arange(len(matrix)) >= len(principal), np.ones(len(matrix))
        # A free first coordinate has no spread: scale its step as the other axes scale theirs.
        reach = np.linalg.norm(to_columns[first]) / np.linalg.norm(matrix, axis=1).mean()
        unit = float(reach if free[first] else spreads[first])
    g = matrix @ x
    shift = np.where(is_ring, 0.0, g.mean(axis=1))
    step = np.sqrt(2) * np.linalg.norm(matrix, axis=1) / aspect
    finest = float(np.exp(np.log(step).mean())) / np.sqrt(2)
    return Chart(
        matrix, shift, is_ring, aspect, unit, g.min(axis=1) - shift, g.max(axis=1) - shift, finest
    )
