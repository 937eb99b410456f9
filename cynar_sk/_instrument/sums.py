"""One pass over the steps: every sum that the linear model and the checks need, per block."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import chdtri

from .._blocks.curve import Curve
from .._blocks.lags import FEWEST_LAGS, lag_matrices, lag_trace, pair_counts
from .._results.findings import too_short
from .._tracks.segments import Chunk, Segments
from .._typing import Array

_MOST_LAGS, _FEWEST_PAIRS = 4096, 100
_MOST_SAMPLES, _MOST_SAMPLE_VALUES = 1 << 17, 1 << 19
_MOST_TILES = 1 << 14
_BREAK_ODDS, _BREAK_MARGIN = 1e-10, 1.3


@dataclass(frozen=True)
class Samples:
    """Evenly thinned points of the trajectory. Arrays run over them along the last axis."""

    x: Array
    step: Array  # the mean of the two steps around it
    kick: Array  # their difference: noise, with any smooth drift removed
    row: Array
    block: Array


@dataclass(frozen=True)
class Sums:
    """Sums over the steps d and their midpoints x. Blocks run along axis 0."""

    pairs: Array  # pairs of steps at each lag
    trace: Array  # d[n + k]·d[n]
    matrices: Array  # d[n + k] ⊗ d[n], for the first lags
    d: Array
    x: Array
    xx: Array
    dx: Array
    samples: Samples
    tiles: Array  # means of x over equal runs of time, along the last axis
    breaks: Array  # rows at which a step lies far outside the distribution of steps

    @property
    def counts(self) -> Array:
        return self.pairs[:, 0]

    @cached_property
    def mean_step(self) -> Array:
        return self.d.sum(axis=0) / self.counts.sum()

    @cached_property
    def mean_x(self) -> Array:
        return self.x.sum(axis=0) / self.counts.sum()

    @cached_property
    def x_covariance(self) -> Array:
        return self.xx.sum(axis=0) / self.counts.sum() - np.outer(self.mean_x, self.mean_x)

    def step_covariances(self, n_lags: int) -> Array:
        """Return the mean of d[n + k] ⊗ d[n] over all blocks, for k below `n_lags`."""
        return self._covariances[:n_lags]

    @cached_property
    def _covariances(self) -> Array:
        totals = self.matrices.sum(axis=0)
        return totals / np.maximum(self.pairs[:, : len(totals)].sum(axis=0), 1)[:, None, None]

    @cached_property
    def step_curve(self) -> Curve:
        """The trace of the step covariance against the lag."""
        return Curve.of(self.trace, self.pairs, self.step_covariances(2))


def collect(
    segments: Segments, n_blocks: int, n_matrices: int, n_rings: int, mean_step: Array | None = None
) -> Sums:
    """Sum over all steps. Breaks are sought if the typical `mean_step` is given."""
    n, n_lags = len(segments.columns), usable_lags(segments, n_blocks)
    n_matrices = min(n_matrices, n_lags)
    stride = -(-segments.n_steps // min(_MOST_SAMPLES, _MOST_SAMPLE_VALUES // n))
    pairs, trace = np.zeros((2, n_blocks, n_lags))
    matrices = np.zeros((n_blocks, n_matrices, n, n))
    d_sum, x_sum = np.zeros((2, n_blocks, n))
    xx, dx = np.zeros((2, n_blocks, n, n))
    samples, breaks = [], [np.zeros(0, dtype=int)]
    tiles = _Tiles(n, int(segments.lattice.lengths.sum()))
    for chunk in segments.chunks(n_blocks):
        b, d, x = chunk.block, chunk.steps(), chunk.midpoints()
        samples.append(_thin(chunk, x, d, stride))
        x[n - n_rings :] = 0  # the number of turns of a ring carries no information
        tiles.add(chunk.lattice.bridge(x))
        single = d.astype(np.float32)
        timed, lengths = chunk.lattice.fill(single), chunk.lattice.lengths
        pairs[b] += chunk.lattice.pairs(n_lags)
        trace[b] += lag_trace(timed, lengths, n_lags)
        matrices[b] += lag_matrices(timed, lengths, n_matrices)
        d_sum[b] += d.sum(axis=1)
        x_sum[b] += x.sum(axis=1)
        xx[b] += _products(x, x)
        dx[b] += _products(d, x)
        if mean_step is not None:
            breaks.append(chunk.rows_of(_outliers(single, mean_step)))
    if mean_step is not None:  # the seam of a KFold training set lies exactly on a cut
        for chunk in segments.straddling(n_blocks):
            breaks.append(chunk.starts[_outliers(chunk.steps(), mean_step)])
    thinned = Samples(*(np.concatenate(part, axis=-1) for part in zip(*samples, strict=True)))
    # A pattern of lost frames can leave a lag without pairs, and nothing is known beyond it.
    n_lags = max(int(np.argmin(np.append(pairs.sum(axis=0), 0) > 0)), 1)
    if n_lags < FEWEST_LAGS:
        raise too_short(n_lags, FEWEST_LAGS, "lags at which steps have partners")
    pairs, trace, matrices = (sums[:, :n_lags] for sums in (pairs, trace, matrices))
    cuts = np.concatenate(breaks)
    return Sums(pairs, trace, matrices, d_sum, x_sum, xx, dx, thinned, tiles.means(), cuts)


class _Tiles:
    """Means over consecutive runs of equal length, of values that come a chunk at a time."""

    def __init__(self, n_columns: int, n_values: int) -> None:
        self.size, self.seen = -(-n_values // _MOST_TILES), 0
        self.sums = np.zeros((n_columns, n_values // self.size + 1))

    def add(self, x: Array) -> None:
        first, begun = divmod(self.seen, self.size)
        edges = np.maximum(np.arange(-begun, x.shape[1], self.size), 0)
        self.sums[:, first : first + len(edges)] += np.add.reduceat(x, edges, axis=1)
        self.seen += x.shape[1]

    def means(self) -> Array:
        return self.sums[:, : self.seen // self.size] / self.size


def usable_lags(segments: Segments, n_blocks: int) -> int:
    """Return how many lags, from 0, have enough pairs of steps."""
    piece = min(segments.n_steps // n_blocks, segments.chunk_size)
    spans = segments.lattice.lengths
    pairs = pair_counts(spans, min(_MOST_LAGS, max(piece // 4, min(piece, 10))))
    pairs = pairs * (segments.n_steps / max(spans.sum(), 1)) ** 2
    n_lags = int(np.sum(pairs >= max(_FEWEST_PAIRS, 0.05 * segments.n_steps)))
    if n_lags < FEWEST_LAGS:
        length = min(segments.typical_length, piece) + 1
        raise too_short(length, max(length + 1, 7), "samples in a typical unbroken stretch")
    return n_lags


def _products(a: Array, b: Array) -> Array:
    """Return a·bᵀ. Dot products beat a matrix product of two or three long rows."""
    return a @ b.T if len(a) > 3 else (a[:, None, None] @ b[:, :, None])[..., 0, 0]


def _outliers(steps: Array, mean_step: Array) -> Array:
    centred = steps - mean_step.astype(steps.dtype)[:, None]
    return (np.einsum("in,in->n", centred, centred) > _break_limit(len(steps))).nonzero()[0]


@cache
def _break_limit(n_columns: int) -> float:
    return float(_BREAK_MARGIN * chdtri(n_columns, _BREAK_ODDS))


def _thin(chunk: Chunk, x: Array, d: Array, stride: int) -> tuple[Array, ...]:
    """Take points mirrored about the middle of the chunk, each between two steps of a piece."""
    n = d.shape[1] - 1
    left = np.arange(stride // 2, n // 2, stride)
    at = np.concatenate([left, n - 1 - left[::-1]])
    if len(chunk.n_steps) > 1:
        at = at[~np.isin(at + 1, np.cumsum(chunk.n_steps))]
    position = (x.take(at, axis=1) + x.take(at + 1, axis=1)) / 2
    before, after = d.take(at, axis=1), d.take(at + 1, axis=1)
    rows = chunk.rows_of(at) + chunk.factor
    return position, (after + before) / 2, after - before, rows, np.full(len(at), chunk.block)
