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
# Log-likelihood ratios: of a dip that may be a filter's, of one that is, and of a floor under it.
_POSSIBLE, _CERTAIN, _FLOOR = 0.5, 7.0, 5.0
_LEAST_DEPTH = 10.0  # of the plateau over the floor of the noise
_MOST_RISE = 20.0  # from that plateau to the system's own peak
_FLAT_BINS = 4  # a floor under fewer bins than this can be one slow excursion
_REACH = 2.0  # corners, up to which the shape is the filter's rather than the system's
_ORDERS = np.array([1, 2])[:, None, None]
# The most that a filter feigns in each column, over its time: of 4T + G, and of the arrow's bound.
_FAKED_SIGMA, _FAKED_ARROW = 4.0, 1.2


@dataclass(frozen=True)
class HighPass:
    time: float  # 1 / (2π × the corner frequency), in rows
    knee_time: float  # the same, by the steep part of the rise alone if there is one
    n_columns: int
    certain: bool

    @property
    def most_faked(self) -> float:
        """The largest σ that it can feign, per row."""
        return _FAKED_SIGMA * self.n_columns / self.time

    def matters(self, claimed: float) -> bool:
        """Whether to allow for it: if it is only possible, then only against a σ it could feign."""
        return self.certain or 0 < claimed < self.most_faked

    def faked_arrow(self, lags: Array, memory: float) -> Array:
        """Return the same for the arrow of time. It grows with the lag, up to the `memory`.

        Where the size of the steps depends on the state, much of it is there at any lag.
        """
        return _FAKED_ARROW * self.n_columns / self.knee_time * np.clip(2 * lags / memory, 0.5, 1)


def find_high_pass(
    tiles: Array, rows_per_tile: float, rates: Array, noise: Array
) -> HighPass | None:
    """Judge each column by its means over consecutive tiles.

    `rates` of relaxation are per row, and `noise` is the most variance that a row can have gained
    after the filter, which puts a floor under the dip.
    """
    n = tiles.shape[1]
    if n < _FEWEST_TILES or not len(tiles):
        return None
    window = np.hanning(n)
    power = np.abs(fft.rfft((tiles - tiles.mean(axis=1, keepdims=True)) * window)) ** 2
    edges = np.unique(np.geomspace(1, n // 2, int(2 * np.log2(n))).astype(int))
    sizes, bins = np.diff(edges), np.arange(edges[-1])
    bands = np.add.reduceat(power[:, : edges[-1]], edges[:-1], axis=1) / sizes
    bands /= noise[:, None] * (window @ window) / rows_per_tile
    squares = np.add.reduceat(bins**2 + 1 / 3, edges[:-1]) / sizes  # the window widens each bin
    weights = np.minimum(sizes / 2, _MOST_WEIGHT)
    found = np.array([_corner(band, squares, weights) for band in bands])
    certain = found[:, 2] > _CERTAIN + np.log(len(tiles))
    if not found.any():
        return None
    # A corner beyond the tiles' reach is still below the rate at which the signal relaxes.
    angular = np.minimum(2 * np.pi * found[:, :2] / (n * rows_per_tile), rates[:, None])
    corner, knee = angular[certain | ~certain.any()].max(axis=0)
    return HighPass(float(1 / corner), float(1 / knee), len(tiles), bool(certain.any()))


def _corner(power: Array, squares: Array, weights: Array) -> tuple[float, float, float]:
    """Return the bins of the corner and of the knee, and how clear the dip is.

    `power` is in units of the highest floor that noise can give. The corner describes the whole
    rise to the peak. Where a steep rise levels off before that, the knee is where it does.
    """
    peak = int(np.argmax(power * np.exp(-2 / np.sqrt(weights))))
    if peak < 3 or power[peak] < _LEAST_DEPTH:
        return 0.0, 0.0, 0.0
    power = np.maximum(power, 1e-6)
    corner, _, dip = _rise(power, squares[: peak + 1], weights)
    low = squares[: max(np.count_nonzero(squares < corner / 4), 3)]
    floors = np.append(0, np.geomspace(1, 1e3 * low[-1], 30))[:, None]
    floored = _likelihood(power, weights, (low + floors) / (low + corner))
    flat = floored[0] < floored.max() - _FLOOR and floors[floored.argmax(), 0] > _FLAT_BINS**2
    if dip < _POSSIBLE or (flat and np.average(power[:5], weights=weights[:5]) > 3):
        return 0.0, 0.0, 0.0
    if peak >= len(power) - 2:
        return np.inf, np.inf, dip
    for last in 3 + np.flatnonzero(power[3:peak] > max(_LEAST_DEPTH, power[peak] / _MOST_RISE)):
        knee, steep, clear = _rise(power, squares[: last + 1], weights)
        if steep and clear > _CERTAIN and squares[last] > _REACH**2 * knee:
            return np.sqrt(corner), np.sqrt(min(knee, corner)), dip
    return np.sqrt(corner), np.sqrt(corner), dip


def _rise(power: Array, squares: Array, weights: Array) -> tuple[float, bool, float]:
    """Fit a filter of first or second order to as many bands as there are squared frequencies.

    Return its squared corner, whether it is of second order, and its gain over a shallow dip.
    """
    corners = np.geomspace(1, squares[-1], 30)[:, None]
    shapes = squares**_ORDERS / (squares**_ORDERS + corners**_ORDERS)
    floor = min(power[:4].mean(), 1.0) / power[len(squares) - 1] * shapes[..., -1:]
    fits = _likelihood(power, weights, shapes + floor)
    shallow = _likelihood(power, weights, (squares + corners / 3) / (squares + corners))
    steep, best = np.unravel_index(fits.argmax(), fits.shape)
    return float(corners[best, 0]), bool(steep), float(fits.max() - shallow.max())


def _likelihood(power: Array, weights: Array, shapes: Array) -> Array:
    """Return Whittle's log-likelihood of the first bands for each shape, at its best height."""
    power, weights = power[: shapes.shape[-1]], weights[: shapes.shape[-1]]
    return -np.log(shapes) @ weights - weights.sum() * np.log(power / shapes @ weights)
