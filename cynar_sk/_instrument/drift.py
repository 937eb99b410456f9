"""Slow drift of the origin of a confined coordinate."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import fdtrc

from .._tracks.segments import Segments
from .._typing import Array
from .sums import Samples

_PARTS, _FEWEST_PER_PART, _DEGREES = 20, 20, (1, 3)
_AROUND = np.clip([np.arange(_PARTS) - 1, np.arange(_PARTS)], 0, _PARTS - 2)
_KNOTS = 65  # for each recording
_FALSE_ALARM = 1e-5
_LEAST_SHARE = 0.02  # of the variance about the trend; a smaller trend is harmless
_MOST_WANDER = 0.3  # free diffusion leaves several times more between the parts


@dataclass(frozen=True, eq=False)
class Trend:
    """A polynomial in time for each recording and column, as knots along the timeline."""

    rows: Array
    values: Array  # (n_columns, n_knots)
    share: float  # the largest variance of a trend, relative to that about it

    def motion(self) -> tuple[Array, Array]:
        """Return the means of its velocity per row, and of that times itself."""
        lengths = np.diff(self.rows)
        within = np.arange(1, len(self.rows)) % _KNOTS > 0
        velocity, shares = (np.diff(self.values) / lengths)[:, within], lengths[within]
        weighted = velocity * shares / shares.sum()
        return weighted.sum(axis=1), weighted @ velocity.T

    def __call__(self, segments: Segments, start: int, stop: int) -> Array:
        rows = np.arange(start, stop)
        return np.array([np.interp(rows, self.rows, column) for column in self.values])


def find_trend(segments: Segments, samples: Samples, n_rings: int) -> Trend | None:
    """Return the trend of those columns that are stationary about one."""
    offsets = segments.timeline.offsets
    n_recordings, n_columns = len(offsets) - 1, len(segments.columns)
    edges = np.searchsorted(samples.row, offsets)
    if np.diff(edges).min() < _PARTS * _FEWEST_PER_PART or segments.basis is None:
        return None
    cuts = np.linspace(edges[:-1], edges[1:], _PARTS, endpoint=False, axis=1).round().astype(int)
    cuts, sizes = cuts.ravel(), np.diff(cuts.ravel(), append=edges[-1])
    x = np.linalg.inv(segments.basis) @ samples.x
    means = np.add.reduceat(x, cuts, axis=1) / sizes
    times = np.add.reduceat(samples.row, cuts) / sizes
    x, lapse = x - np.repeat(means, sizes, axis=1), samples.row - np.repeat(times, sizes)
    within, slanted, durations = (
        np.add.reduceat(v, cuts, axis=-1) / sizes for v in (x * x, x * lapse, lapse * lapse)
    )
    times = times.reshape(n_recordings, _PARTS)
    phase = 2 * (times - offsets[:-1, None]) / (np.diff(offsets)[:, None] - 2) - 1
    means = means.reshape(n_columns, n_recordings, _PARTS)
    knots = np.linspace(-1, 1, _KNOTS)
    values, share = np.zeros((n_columns, n_recordings, len(knots))), np.zeros(n_columns)
    # Each degree must beat the last one accepted; a constant for each recording is the start.
    accepted, accepted_terms = means.var(axis=2).mean(axis=1), np.full(n_columns, n_recordings)
    for degree in _DEGREES:
        design = legvander(phase, degree)
        coefficients = np.einsum("rjp,crp->crj", np.linalg.pinv(design), means)
        fitted = np.einsum("rpj,crj->crp", design, coefficients)
        left = np.mean((means - fitted) ** 2, axis=(1, 2))
        # The trend itself also widens each part.
        slopes = np.diff(fitted, axis=2) / np.diff(times, axis=1)  # between the parts
        slopes = (slopes[..., _AROUND[0]] + slopes[..., _AROUND[1]]) / 2
        slopes = slopes.reshape(n_columns, -1)
        spread = np.mean(within - 2 * slopes * slanted + slopes**2 * durations, axis=1)
        terms = n_recordings * (degree + 1)
        gained, spare = terms - accepted_terms, n_recordings * _PARTS - terms
        odds = fdtrc(gained, spare, (accepted - left) / gained / (left / spare + 1e-300))
        better = (odds < _FALSE_ALARM) & (accepted - left > _LEAST_SHARE * spread)
        better &= (left < _MOST_WANDER * spread) & (np.arange(n_columns) < n_columns - n_rings)
        values[better] = coefficients[better] @ legvander(knots, degree).T
        share[better] = fitted[better].var(axis=2).mean(axis=1) / spread[better]
        accepted[better], accepted_terms[better] = left[better], terms
    if not share.any():
        return None
    rows = np.linspace(offsets[:-1], offsets[1:] - 2, len(knots), axis=1).ravel()
    return Trend(rows, values.reshape(n_columns, -1), float(share.max()))
