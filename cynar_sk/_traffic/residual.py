"""The part of σ that the fitted fields do not explain.

With a fitted velocity v̂ and score f, take the forward and backward residuals of each step,

    u = d − (v̂ + D·f)·dt,    w = d − (v̂ − D·f)·dt.

Their covariance Z(k) = ⟨u[n + k]·D⁻¹w[n]⟩/dt² tends, as k → 0, to

    ⟨(v − v̂)·D⁻¹(v − v̂)⟩ − ⟨(s − f)·D(s − f)⟩,

and v̂ itself gains 2⟨v̂·D⁻¹∘ẋ⟩ − ⟨v̂·D⁻¹v̂⟩, so the gain plus Z(0) is 4T + J(f). Errors of the fields
enter at second order only. Reversing time turns w into −u, so for a system at equilibrium the sum
is at most 0, whatever the fields are, whatever is hidden, and even if D depends on the state.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._blocks.curve import Curve, polynomial_fit
from .._blocks.jackknife import replicate_means
from .._blocks.lags import lag_dots, lag_trace
from .._fields.choice import Fields
from .._fields.linear import LinearModel
from .._instrument.sums import Sums
from .._typing import Array

_GAIN_LAGS = 5
_LEAST_CONFIRMED = 0.5  # of what single steps gained; the rest came from the instrument


@dataclass(frozen=True)
class Residual:
    """Z(k), and what the nonlinear velocity gains, per sample."""

    fields: Fields
    curve: Curve
    gain: Array  # replicates, like the next
    squares: Array  # that gain as a matrix: the part of ⟨v ⊗ v⟩ beyond the linear model


def find_residual(fields: Fields, sums: Sums, first_lag: int) -> Residual:
    """Pass over all steps. A velocity that the clean lags do not confirm is given up."""
    residual = _residual(fields, sums, first_lag)
    if fields.velocity and residual.gain[0] < _LEAST_CONFIRMED * fields.velocity.gain:
        return _residual(replace(fields, velocity=None), sums, first_lag)
    return residual


def smooth_steps(model: LinearModel, sums: Sums, first_lag: int) -> Array:
    """Return the step covariance up to the first clean lag, along the model's axes."""
    return model.axes @ sums.step_covariances(first_lag + 1) @ model.axes.T


def _residual(fields: Fields, sums: Sums, first_lag: int) -> Residual:
    space, model = fields.space, fields.space.model
    n, (n_blocks, n_lags) = len(model.mean), sums.pairs.shape
    stiffness = model.stiffness.astype(np.float32)[:, None]
    metric = None if np.allclose(model.metric, np.eye(n), atol=1e-9) else model.metric
    lags = range(first_lag, min(first_lag + max(_GAIN_LAGS, first_lag), n_lags))
    trace, gains = np.zeros((n_blocks, n_lags)), np.zeros((n_blocks, len(lags)))
    squares = np.zeros((n_blocks, n, n))
    for chunk in space.segments.chunks(n_blocks):
        left, block, lattice = space.residuals(chunk), chunk.block, chunk.lattice
        r, pull = left.steps, left.centred * -stiffness
        if fields.score:
            pull += fields.score.held_out(left, block)
        if fields.velocity:
            v = fields.velocity.held_out(left, block).astype(np.float32, copy=False)
            halfway = r - v / 2
            squares[block] += 2 * v @ halfway.T
            force = lattice.fill(_times(metric, v))
            gains[block] += lag_dots(force, lattice.fill(halfway), lattice.lengths, lags)
            r -= v
        both = np.empty((2 * n, r.shape[1]), dtype=np.float32)
        both[:n] = _times(metric, r - pull)
        np.add(r, pull, out=both[n:])
        trace[block] += lag_trace(lattice.fill(both), lattice.lengths, n_lags, cross=True)
    # Like D and the linear velocity, the gain is continued to zero from lags that are clean.
    to_zero = polynomial_fit(sums.pairs.sum(axis=0), first_lag, lags.stop, min(2, len(lags) - 2))[0]
    gain = replicate_means(gains, sums.pairs[:, first_lag : lags.stop]) @ to_zero
    curve = Curve.of(trace, sums.pairs, _noisy_lags(model, sums, first_lag))
    squares = replicate_means(squares + squares.swapaxes(1, 2), 2 * sums.counts)
    return Residual(fields, curve, gain, squares)


def _times(metric: Array | None, vectors: Array) -> Array:
    return vectors if metric is None else metric.astype(np.float32) @ vectors


def _noisy_lags(model: LinearModel, sums: Sums, first_lag: int) -> Array:
    """Return the part of the step covariance that is noise, in the metric of σ."""
    K = smooth_steps(model, sums, first_lag)
    root = np.linalg.cholesky(model.metric)
    return root.T @ (K[:-1] - K[-1]) @ root
