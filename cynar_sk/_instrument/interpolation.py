"""Stretches that a tracker filled in with a straight line.

A run of L such frames makes L + 1 steps equal, which looks like a persistent drive. Runs of one
or two spoil only lags that can be skipped, so they stay; longer ones are cut out.
"""

import numpy as np

from .._tracks.segments import Segments
from .._typing import Array

_TOLERANCES = (0.003, 0.03)  # of a typical kick; the wider allows for numbers printed short
_CLEAR = 5.0
_COARSEST = 0.3  # rounding, in steps, beyond which equal steps are common anyway


def find_interpolated(segments: Segments, kicks: Array, quantum: Array) -> Array:
    """Return the rows at which interpolated steps begin. `kicks` samples second differences."""
    rows = [np.zeros(0, dtype=int)]
    sizes = np.einsum("in,in->n", kicks, kicks)
    limits = [t**2 * sizes.mean() for t in _TOLERANCES]
    limit = limits[-1]
    step = np.linalg.norm(np.linalg.inv(np.asarray(segments.basis)), axis=1)
    if not any(_crowded(sizes, each) for each in limits) or (quantum > _COARSEST * step).all():
        return rows[0]
    for chunk in segments.chunks(1):
        d = chunk.steps()
        straight = np.sum(np.diff(d) ** 2, axis=0) < limit
        straight &= np.sum(d[:, 1:] ** 2, axis=0) > 1e-6 * limit  # rounded values also stand still
        run = np.flatnonzero(straight[:-2] & straight[1:-1] & straight[2:])
        rows.append(chunk.rows_of(np.union1d(run + 1, run + 2)))
    found = np.concatenate(rows)
    by_chance = segments.n_steps * np.mean(sizes < limit) ** 3
    return found if len(found) > 2 * _CLEAR * (by_chance + 1) else rows[0]


def _crowded(sizes: Array, limit: float) -> bool:
    """Whether more kicks are near zero than the shell around them, which is no smaller, holds."""
    inner = np.count_nonzero(sizes < limit)
    outer = np.count_nonzero(sizes < 4 * limit) - inner
    return bool(inner - outer > _CLEAR * np.sqrt(inner + outer))
