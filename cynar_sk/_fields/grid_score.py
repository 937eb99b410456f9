"""The non-Gaussian part of the score, by held-out score matching.

For any field f, J(f) = −2⟨D:∇f⟩ − ⟨f·Df⟩ = G − ⟨(f − s)·D(f − s)⟩. Built on some blocks and
evaluated on the others, J is a lower bound on G with a maximum over the cell size. After an
integration by parts it needs only the counts of the cells.
"""

from dataclasses import dataclass

import numpy as np

from .._blocks.folds import Folds
from .._typing import Array
from .grid import Chart, Grid

_PRIOR_COUNT = 0.5  # added to every cell, so that the score fades where there are no data
_MOST_WEIGHT = 2.0


@dataclass(frozen=True)
class ScoreTrial:
    """The extra score at one cell size. Adding weight·extra to the Gaussian score gains J."""

    size: float
    grid: Grid
    counts: Array  # (n_cells,)
    extra: Array  # (n_splits, n_axes, n_cells)
    weight: float
    scores: Array  # the gain on each held-out split
    block_gains: Array  # on each block, by the first split that holds it out
    noise_cost: float  # how much of the gain is lost to the sampling noise of the field


def try_size(
    chart: Chart, g: Array, block: Array, folds: Folds, smoothing: float, size: float
) -> ScoreTrial:
    """Fit the extra score on each training set of the points `g`, and judge it on the rest."""
    grid = Grid.of(chart, size)
    cell = grid.index(g)
    group, train, test = folds.groups()
    counts = np.bincount(
        group[block] * grid.n_cells + cell, minlength=train.shape[1] * grid.n_cells
    )
    counts = counts.reshape(-1, grid.n_cells).astype(np.float32)
    plain = ~chart.rings
    centres = grid.centres()
    gaussian = np.zeros_like(centres)
    precision = np.linalg.inv(np.atleast_2d(np.cov(g[plain]))) if plain.any() else np.zeros((0, 0))
    gaussian[plain] = -precision @ (centres[plain] - g[plain].mean(axis=1)[:, None])
    extra = _extra_score(grid, train @ counts, centres[plain], smoothing)
    pushed = chart.D.astype(np.float32) @ extra
    # J gains 2·weight·overlap − weight²·norm, each a mean over held-out points.
    fields = pushed.reshape(*extra.shape[:2], *grid.shape)
    overlap = -grid.divergence(fields).reshape(len(extra), -1) - np.sum(pushed * gaussian, axis=1)
    norm = np.sum(pushed * extra, axis=1)
    held_out = test @ counts
    held_out = held_out / np.maximum(held_out.sum(axis=1, keepdims=True), 1)
    overlaps, norms = (np.sum(held_out * part, axis=1, dtype=float) for part in (overlap, norm))
    weight = float(np.clip(overlaps.mean() / max(norms.mean(), 1e-300), 0, _MOST_WEIGHT))
    gain = (2 * weight * overlap - weight**2 * norm).ravel()
    at = folds.test.argmax(axis=0)[block] * grid.n_cells + cell
    sizes = np.maximum(np.bincount(block, minlength=folds.n_blocks), 1)
    block_gains = np.bincount(block, gain.take(at), folds.n_blocks) / sizes
    scores = 2 * weight * overlaps - weight**2 * norms
    total = counts.sum(axis=0)
    scatter = np.sum((pushed - pushed.mean(axis=0)) * extra, axis=(0, 1)) @ total / total.sum()
    return ScoreTrial(size, grid, total, extra, weight, scores, block_gains, weight**2 * scatter)


def _extra_score(grid: Grid, counts: Array, linear: Array, smoothing: float) -> Array:
    """Return ∇ln of the smoothed counts, less its linear part, which the Gaussian score holds."""
    density = grid.smooth(counts.reshape(-1, *grid.shape), smoothing)
    score = grid.gradient(np.log(density + np.float32(_PRIOR_COUNT)))
    score = score.reshape(len(counts), len(grid.shape), -1)
    design = np.vstack([np.ones((1, grid.n_cells), dtype=np.float32), linear])
    weighted = design * (counts / counts.sum(axis=1, keepdims=True))[:, None]
    gram = (weighted @ design.T).astype(float)
    coefficients = score @ weighted.swapaxes(1, 2) @ np.linalg.pinv(gram, 1e-5, hermitian=True)
    return score - coefficients.astype(np.float32) @ design
