"""The part of σ that the fitted fields do not explain.

With a fitted velocity v̂ and score f, take the forward and backward residuals of each step,

    u = d − (v̂ + D·f)·dt,    w = d − (v̂ − D·f)·dt.

Their covariance Z(k) = ⟨u[n + k]·D⁻¹w[n]⟩/dt² tends, as k → 0, to

    ⟨(v − v̂)·D⁻¹(v − v̂)⟩ − ⟨(s − f)·D(s − f)⟩,

so σ_linear + Z(0) = 4T + J(f). Errors of the fields enter at second order only. Reversing time
turns w into −u, so for a system at equilibrium Z(k) ≤ 0 at every lag, whatever f is, whatever
is hidden, and even if D depends on the state.
"""

from dataclasses import dataclass

import numpy as np

from .._blocks.curve import Curve
from .._blocks.lags import lag_trace
from .._fields.grid import Chart, Grid
from .._fields.linear import LinearModel
from .._instrument.sums import Sums
from .._tracks.segments import Chunk, Segments
from .._typing import Array


@dataclass(frozen=True)
class ExtraDrift:
    """D times the non-Gaussian score, as tables that never saw the block they serve."""

    chart: Chart
    grid: Grid
    tables: Array  # (n_splits, n_axes, n_cells), along the model's axes
    split_of_block: Array

    def __call__(self, x: Array, block: int) -> Array:
        cell = self.grid.index(self.chart(x))
        return self.tables[self.split_of_block[block]].take(cell, axis=1)


def flow_residuals(chunk: Chunk, model: LinearModel) -> tuple[Array, Array, Array]:
    """Return midpoints, the same less their mean, and the steps less the linear velocity."""
    x = chunk.midpoints()
    centred = np.subtract(x, model.mean[:, None], out=np.empty(x.shape, np.float32))
    r = chunk.steps().astype(np.float32)
    r -= model.flow.astype(np.float32) @ centred
    r -= model.mean_velocity.astype(np.float32)[:, None]
    return x, centred, r


def residual_curve(
    segments: Segments, model: LinearModel, sums: Sums, first_lag: int, extra: ExtraDrift | None
) -> Curve:
    """Return Z(k). `segments` must be in the basis of the model's axes."""
    n, (n_blocks, n_lags) = len(model.mean), sums.pairs.shape
    stiffness = model.stiffness.astype(np.float32)[:, None]
    own_metric = np.allclose(model.metric, np.eye(n), atol=1e-9)
    trace = np.zeros((n_blocks, n_lags))
    for chunk in segments.chunks(n_blocks):
        x, drift, r = flow_residuals(chunk, model)
        drift *= -stiffness
        if extra:
            drift += extra(x, chunk.block)
        both = np.empty((2 * n, r.shape[1]), dtype=np.float32)
        np.subtract(r, drift, out=both[:n])
        np.add(r, drift, out=both[n:])
        if not own_metric:
            both[:n] = model.metric.astype(np.float32) @ both[:n]
        trace[chunk.block] += lag_trace(both, chunk.n_steps, n_lags, cross=True)
    return Curve.of(trace, sums.pairs, _noisy_lags(model, sums, first_lag))


def smooth_steps(model: LinearModel, sums: Sums, first_lag: int) -> Array:
    """Return the step covariance up to the first clean lag, along the model's axes."""
    return model.axes @ sums.step_covariances(first_lag + 1) @ model.axes.T


def _noisy_lags(model: LinearModel, sums: Sums, first_lag: int) -> Array:
    """Return the part of the step covariance that is noise, in the metric of σ."""
    K = smooth_steps(model, sums, first_lag)
    root = np.linalg.cholesky(model.metric)
    return root.T @ (K[:-1] - K[-1]) @ root
