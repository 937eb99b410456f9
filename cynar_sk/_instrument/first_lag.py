"""Find how many short lags the instrument has spoilt."""

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.special import chdtri

from .._blocks.curve import Curve
from .._typing import Array
from .sums import Sums

CLEAN_FIRST_LAG = 2  # white noise and camera blur reach lags 0 and 1 only
_FARTHEST, _RUN = 48, 3
_OUTLIER, _MISFIT_ODDS = 3.5, 1e-3
_SHAPE_TOLERANCE = 0.01  # a smooth curve may leave a polynomial by this fraction of itself
_MARGIN = 1.4
_FASTEST = 0.4  # per sample; a faster decay is as likely the instrument's
_SPIKE_ODDS = 1e-6


def first_usable_lag(sums: Sums, n_rings: int) -> int | None:
    """Return the lag from which the curve is smooth, or None if it is nowhere.

    A lag is spoilt if the lags after it do not predict it. The tail of a filter goes on below
    the noise, so the result lies somewhat beyond the last spoilt lag.
    """
    curve = sums.step_curve
    values = curve.values - (0 if n_rings else _relaxation(sums, len(curve.values)))
    judged = range(CLEAN_FIRST_LAG, min(_FARTHEST, (len(curve.values) - 8) // 2))
    first, errors = CLEAN_FIRST_LAG, _errors(curve)
    for lag in judged:
        stop = lag + 1 + max(64, 4 * lag)
        error = np.hypot(
            errors[lag:stop], _SHAPE_TOLERANCE * curve.values[lag + 1 : lag + 4].mean()
        )
        if not _is_predicted(values[lag:stop], error, max(7, lag)):
            first = lag + 1
        elif lag + 1 - first == _RUN:
            break
    if first > CLEAN_FIRST_LAG and first == judged.stop:
        return None
    first = CLEAN_FIRST_LAG + int(np.ceil(_MARGIN * (first - CLEAN_FIRST_LAG)))
    return _after_delay(sums, first)


def _relaxation(sums: Sums, n_lags: int) -> Array:
    """Return the curve of the linear model, which no parabola follows once sampling is coarse."""
    n, lags = sums.counts.sum(), np.arange(n_lags)
    K = sums.step_covariances(2)
    moment = sums.dx.sum(axis=0) / n - np.outer(sums.mean_step, sums.mean_x)
    area = (moment - moment.T) / 2
    one = sums.x_covariance - K[0] / 4 + area
    two = one + area - K[0] / 2 - K[1]
    decays, modes = np.linalg.eig(two @ np.linalg.pinv(one))
    sizes = np.diag(np.linalg.pinv(modes) @ one @ modes)
    slow = (np.abs(1 - decays) < _FASTEST) & (np.abs(decays) < 1)
    curve = np.zeros(n_lags)
    powers = decays[slow, None] ** (lags[: 6 * _FARTHEST] - 2)
    curve[: 6 * _FARTHEST] = -np.real(sizes[slow] * (1 - decays[slow]) ** 2 @ powers)
    return curve


def _after_delay(sums: Sums, first: int) -> int:
    """Return the lag after a spike between two coordinates, which the trace does not show.

    One channel that lags another turns the noise that they share into a swept area.
    """
    n_lags, n = sums.matrices.shape[1], sums.x.shape[1]
    if n == 1 or n_lags < first + 6:
        return first
    pairs = sums.pairs[:, :n_lags].sum(axis=0)
    K = sums.step_covariances(n_lags)
    areas = (K - K.swapaxes(1, 2))[first:].reshape(n_lags - first, -1) / 2
    errors = np.sqrt(np.outer(np.diag(K[0]), np.diag(K[0])).ravel() / pairs[first:, None])
    design = polyvander(np.linspace(-1, 1, len(areas)), 3 if len(areas) < 12 else 5)
    leftover = np.eye(len(areas)) - design @ np.linalg.pinv(design)
    squares = (leftover @ areas / errors) ** 2
    misfit = squares.sum(axis=1) / np.diag(leftover)
    spike = int(misfit.argmax())
    # A spike explains nearly all the misfit by itself; a curve that bends does not.
    whole = squares.sum()
    noise = chdtri(n * (n - 1) / 2 * len(areas), _SPIKE_ODDS)
    is_spike = (
        misfit[spike] > chdtri(n * (n - 1) / 2, _SPIKE_ODDS) and whole - misfit[spike] < noise
    )
    return first + spike + 2 if is_spike else first


def _errors(curve: Curve) -> Array:
    """Return the error of each lag.

    Heavy-tailed steps and forests of weak lines roughen all lags alike, so the roughness of the
    lags far from zero sets the scale.
    """
    far = slice(min(len(curve.values) // 3, 24), 160)
    bends = np.diff(curve.values[far], 2) / curve.errors[far][1:-1]
    return curve.errors * np.sqrt(max(np.mean(bends**2) / 6, 1))


def _is_predicted(y: Array, error: Array, shortest: int) -> bool:
    """Compare y[0] with a parabola through the longest stretch after it that one fits."""
    verdict = False
    for size in np.unique(np.minimum(shortest * 2 ** np.arange(4), len(y) - 1)):
        design = polyvander(np.arange(1, size + 1) / size, 2) / error[1 : size + 1, None]
        scaled = y[1 : size + 1] / error[1 : size + 1]
        covariance = np.linalg.inv(design.T @ design)
        coefficients = covariance @ design.T @ scaled
        misfit = np.sum((scaled - design @ coefficients) ** 2)
        if misfit > chdtri(size - 3, _MISFIT_ODDS):
            break
        # A long stretch may fit and still extrapolate badly: count its misfit as error.
        spread = (error[0] ** 2 + covariance[0, 0]) * max(1, misfit / (size - 3))
        verdict = bool((y[0] - coefficients[0]) ** 2 < _OUTLIER**2 * spread)
    return verdict
