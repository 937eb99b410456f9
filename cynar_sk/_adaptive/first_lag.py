"""Find how many short lags the instrument has spoilt."""

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.special import chdtri

from .._typing import Array
from .curve import Curve

CLEAN_FIRST_LAG = 2  # white noise and camera blur reach lags 0 and 1 only
_FARTHEST, _RUN = 48, 3
_OUTLIER, _MISFIT_ODDS = 3.5, 1e-3
_SHAPE_TOLERANCE = 0.01  # a smooth curve may leave a polynomial by this fraction of itself
_MARGIN = 1.4


def first_usable_lag(curve: Curve) -> int | None:
    """Return the lag from which the curve is smooth, or None if it is nowhere.

    A lag is spoilt if the lags after it do not predict it. The tail of a filter goes on below
    the noise, so the result lies somewhat beyond the last spoilt lag.
    """
    judged = range(CLEAN_FIRST_LAG, min(_FARTHEST, (len(curve.values) - 8) // 2))
    first, errors = CLEAN_FIRST_LAG, _errors(curve)
    for lag in judged:
        stop = lag + 1 + max(64, 4 * lag)
        if not _is_predicted(curve.values[lag:stop], errors[lag:stop], max(7, lag)):
            first = lag + 1
        elif lag + 1 - first == _RUN:
            break
    if first > CLEAN_FIRST_LAG and first == judged.stop:
        return None
    return CLEAN_FIRST_LAG + int(np.ceil(_MARGIN * (first - CLEAN_FIRST_LAG)))


def _errors(curve: Curve) -> Array:
    """Return the error of each lag.

    Heavy-tailed steps and forests of weak lines roughen all lags alike, so the roughness of the
    lags far from zero sets the scale.
    """
    far = slice(min(len(curve.values) // 3, 24), 160)
    bends = np.diff(curve.values[far], 2) / curve.errors[far][1:-1]
    return curve.errors * np.sqrt(max(np.mean(bends**2) / 6, 1))


def _is_predicted(y: Array, errors: Array, shortest: int) -> bool:
    """Compare y[0] with a parabola through the longest stretch after it that one fits."""
    error, verdict = np.hypot(errors, _SHAPE_TOLERANCE * y[1:4].mean()), False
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
