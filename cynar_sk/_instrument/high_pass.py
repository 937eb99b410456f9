"""AC coupling, or a subtracted running mean: the spectrum falls to zero as f² below a corner.

Such a filter pulls the signal back to the middle, which looks like a hidden drive. An oscillator's
spectrum also rises to a peak, but from a floor.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._typing import Array

_FEWEST_TILES = 256
_MOST_WEIGHT = 12.0  # independent bins in a band; beyond that, the shape is not known so well
_DIP, _NO_FLOOR = 7.0, 3.0  # log-likelihood ratios
_NEGLIGIBLE_FLOOR = 1e-3  # of the peak; noise that is added after the filter leaves as much
_FAKED = 4.0  # σ for each column, in units of the corner's angular frequency, with a margin


@dataclass(frozen=True)
class HighPass:
    time: float  # 1 / (2π × the corner frequency), in rows
    most_faked: float  # the largest σ that it can feign, per row


def find_high_pass(tiles: Array, rows_per_tile: float, rates: Array) -> HighPass | None:
    """Judge each column by its means over consecutive tiles. `rates` of relaxation are per row."""
    n = tiles.shape[1]
    if n < _FEWEST_TILES:
        return None
    centred = tiles - tiles.mean(axis=1, keepdims=True)
    power = np.abs(fft.rfft(centred * np.hanning(n))) ** 2
    edges = np.unique(np.geomspace(1, n // 2, int(2 * np.log2(n))).astype(int))
    sizes, bins = np.diff(edges), np.arange(edges[-1])
    bands = np.add.reduceat(power[:, : edges[-1]], edges[:-1], axis=1) / sizes
    squares = np.add.reduceat(bins**2 + 1 / 3, edges[:-1]) / sizes  # the window widens each bin
    weights = np.minimum(sizes / 2, _MOST_WEIGHT)
    corners = np.array([_corner(band, squares, weights) for band in bands])
    if not corners.any():
        return None
    # A corner beyond the tiles' reach is still below the rate at which the signal relaxes.
    angular = np.minimum(2 * np.pi * corners / (n * rows_per_tile), rates)
    return HighPass(float(1 / angular.max()), float(_FAKED * len(tiles) * angular.max()))


def _corner(power: Array, squares: Array, weights: Array) -> float:
    """Return the bin of the corner, infinity if it lies beyond the last, or 0 if there is none."""
    peak = int(np.argmax(power * np.exp(-2 / np.sqrt(weights))))
    if peak < 4 or not power.all():
        return 0.0
    below = slice(peak + 1)
    f2, grid = squares[below], np.geomspace(1, 4 * squares[peak], 40)[:, None]
    filtered = _likelihood(power, weights, f2 / (f2 + grid))
    corner = float(grid[filtered.argmax(), 0])
    if filtered.max() - _likelihood(power, weights, (f2 + grid / 3) / (f2 + grid)).max() < _DIP:
        return 0.0
    low = squares[: max(np.count_nonzero(squares < min(corner, squares[peak]) / 4), 3)]
    floors = np.append(0, np.geomspace(1, 1e3 * low[-1], 40))[:, None]
    floored = _likelihood(power, weights, (low + floors) / (low + corner))
    negligible = floors[:, 0] <= _NEGLIGIBLE_FLOOR * min(corner, squares[peak])
    if floored[negligible].max() < max(floored.max() - _NO_FLOOR, floored[-1]):
        return 0.0
    return np.inf if peak >= len(power) - 2 else float(np.sqrt(min(corner, squares[peak])))


def _likelihood(power: Array, weights: Array, shapes: Array) -> Array:
    """Return Whittle's log-likelihood of the first bands for each shape, at its best height."""
    power, weights = power[: shapes.shape[1]], weights[: shapes.shape[1]]
    return -np.log(shapes) @ weights - weights.sum() * np.log(power / shapes @ weights)
