"""Extrapolate a lag curve to zero, choosing the window from the data.

A cubic is fitted over windows spaced by √2. A window's bias is estimated by how far it departs
from any narrower one beyond their joint error, and the window of least bias² + variance is found
(Goldenshluger and Lepski's form of Lepski's rule). Bias shows only once it is several errors
large, so the estimate comes from a few windows further back, averaged to soften the choice.
"""

from dataclasses import dataclass

import numpy as np

from .._blocks.curve import Curve, polynomial_fits
from .._blocks.jackknife import variance
from .._typing import Array

_DEGREE, _SHORTEST, _STRETCH = 3, 8, 4
_AGREEMENT = 3.0  # standard errors; raised for narrow windows, where a false alarm costs most
_STEPS_BACK = 3
_DETECTION, _CONFIRMATION = 4.3, 3.0


@dataclass(frozen=True)
class Windows:
    """The zero-lag value by each candidate window."""

    curve: Curve
    first: int
    stops: Array
    fits: Array  # (n_windows, n_coefficients, n_lags): from the lags to a polynomial

    @classmethod
    def of(cls, curve: Curve, first: int, stops: Array) -> "Windows":
        """Fit cubics; very short tracks get less."""
        degree = min(_DEGREE, max((len(curve.values) - first) // 2 - 1, 1))
        return cls(curve, first, stops, polynomial_fits(curve.pairs, first, stops, degree))

    @property
    def weights(self) -> Array:
        return self.fits[:, 0]

    def choose(self) -> tuple[int, Array]:
        """Return the chosen window, and the weights over the lags that give the estimate."""
        replicates = self.curve.apply(self.weights)
        expected = self.curve.expected_covariance(self.weights)
        noise = np.diag(expected)
        differences = replicates[:, :, None] - replicates[:, None]
        spread = np.maximum(noise[:, None] + noise - 2 * expected, variance(differences) / 2)
        allowed = _AGREEMENT**2 + 1.5 * np.log(noise / noise.min())
        excess = np.tril(np.abs(differences[0]) - np.sqrt(allowed * np.abs(spread)), -1)
        bias = np.maximum.accumulate(excess.max(axis=1))
        lengths = np.log2(self.stops - self.first) * 2  # in steps of √2
        distance = lengths - max(lengths[np.argmin(bias**2 + noise)] - _STEPS_BACK, lengths[0])
        chosen = int(np.abs(distance).argmin())
        distance -= distance[chosen]
        share = np.exp(-(distance**2) / 2) * (distance < 1.5)
        return chosen, share @ self.weights / share.sum()


def default_stops(first: int, n_lags: int) -> Array:
    """Return the ends of the candidate windows."""
    lengths = np.round(max(_SHORTEST, 2 * first) * 2 ** (np.arange(20) / 2)).astype(int)
    stops = first + lengths
    return stops[stops <= n_lags] if stops[0] <= n_lags else np.array([n_lags])


def is_nil(curve: Curve, first: int) -> bool:
    """Whether the curve is zero within its errors, on every time scale.

    Structure that lives only in the first clean lags does not count: it is far more often the
    tail of an instrument's response than anything real.
    """
    n_lags = len(curve.values)
    scales = 4.0 * 2 ** np.arange(max(int(np.log2(n_lags / 8)), 1))
    weights = np.exp(-np.arange(n_lags) / scales[:, None]) * curve.pairs
    significance = []
    for start in (first, min(2 * first, n_lags - 1)):
        weights[:, :start] = 0
        significance.append(np.abs(curve.apply(weights)[0]) / curve.standard_errors(weights))
    return not np.any((significance[0] > _DETECTION) & (significance[1] > _CONFIRMATION))


def decay_amplitude(curve: Curve, first: int, time: float) -> Array:
    """Return the weights that fit the amplitude of exp(−k / time)."""
    lags = np.arange(len(curve.values))
    shape = np.exp(-lags / time) * (lags >= first)
    return shape * curve.pairs / np.sum(shape**2 * curve.pairs)


@dataclass(frozen=True)
class Tolerance:
    """Converts between windows and H, the share of the correlation that is lost.

    A cubic can follow a curve about four times as far as the paper's fit does, so the window is
    four times as long as the paper's for the same H. Good values of H are then much the same.
    """

    first: int
    ends: Array  # of windows, at which...
    loss: Array  # ...H takes these increasing values

    @classmethod
    def of(cls, steps: Curve, first: int, variance: float | None) -> "Tolerance":
        """Build it from the step covariance; `variance` is None if the positions have none."""
        slopes = (np.cumsum(steps.values) - steps.values[0] / 2)[first - 1 :]
        loss = np.maximum.accumulate(np.concatenate([[0], np.cumsum(slopes)]))
        lags = np.arange(len(loss))
        scale = variance or max(float(loss[-1]), 1e-300)
        return cls(first, first + _STRETCH * lags, loss / scale + 1e-9 * lags)

    def H(self, stops: Array) -> Array:
        return np.interp(stops, self.ends, self.loss)

    def stops(self, H: Array) -> Array:
        ends = np.round(np.interp(H, self.loss, self.ends)).astype(int)
        n_lags = len(self.loss) + self.first - 2
        return np.minimum(np.maximum(ends, self.first + _DEGREE + 1), n_lags)
