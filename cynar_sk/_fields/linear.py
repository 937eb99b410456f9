"""D, and the best linear score and velocity fields.

For any system, linear or not, the linear fields give lower bounds on G and on σ:
G_linear = Tr[D C⁻¹] and σ_linear = Tr[D⁻¹ Ω C⁻¹ Ωᵀ] + μ·D⁻¹μ, with Ω the rate at which the
trajectory sweeps area and μ its mean velocity.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from .._blocks.jackknife import replicate_means
from .._instrument.sums import Sums
from .._results.findings import Finding, NoEstimate
from .._typing import Array
from .short_time import continue_to_zero

# The i-th slowest direction of free diffusion seems to relax fewer than 18 + 12·i times, in 999
# records of 1000 (the extreme eigenvalue of the covariance of i Brownian paths).
_RELAXATIONS, _RELAXATIONS_PER_AXIS = 18.0, 12.0
_RING_TIME = 1e3  # the relaxation time given to a ring, in lengths of the record


@dataclass(frozen=True)
class LinearModel:
    """The linear model along its own axes, where D = 1 and C is diagonal, slowest first."""

    axes: Array  # from the basis of the sums to these axes
    mean: Array
    times: Array  # the variance along each axis, which is its relaxation time
    relaxations: Array  # how many times each axis relaxes in the whole record
    spreading: Array  # growth of that variance: 0 if stationary, 1 if free
    confined: Array
    mean_velocity: Array
    flow: Array  # the linear velocity field is mean_velocity + flow·(x − mean)
    stiffness: Array  # the linear score is −stiffness·(x − mean)
    noise: Array
    D: Array  # replicates, like the next four
    metrics: Array  # the inverse of the D that σ refers to
    area: Array  # Ω, and between free axes their spreading too
    squares: Array  # ⟨v ⊗ v⟩
    inflow: Array
    n_terms: int  # free parameters of the velocity
    null_variance: float  # of sigma at equilibrium
    diffusive: bool  # False if no positive D was left once the smooth motion was removed

    @cached_property
    def sigma(self) -> Array:
        """Replicates of σ_linear."""
        return np.sum(self.metrics * self.squares, axis=(1, 2))

    @property
    def metric(self) -> Array:
        return self.metrics[0]

    @cached_property
    def fastest_rate(self) -> float:
        """Of relaxation or rotation, per sample."""
        return float(np.abs(np.linalg.eigvals(self.flow - np.diag(self.stiffness))).max())


def fit_linear(sums: Sums, first_lag: int, n_rings: int, known_D: Array | None) -> LinearModel:
    """Fit the model. `known_D`, in the basis of the sums, replaces the fitted D in σ."""
    n = float(sums.counts.sum())
    mean, velocity, growth, C = _correlations(sums, n_rings)
    for diffusive in (True, False):
        covariance, slope = continue_to_zero(C, sums.pairs.sum(axis=0), first_lag, diffusive)
        D = -(slope + slope.swapaxes(1, 2)) / 2
        if _positive(D) and _positive(covariance):
            break
    else:
        message = "No positive diffusion tensor fits the short lags: the motion is not resolved."
        advice = "Record faster, and leave out columns that hold only detector noise."
        raise NoEstimate(Finding("coarse_sampling", float("nan"), message, advice))
    times, vectors = eigh(covariance[0], D[0])
    times, axes = times[::-1], vectors.T[::-1]
    noise = axes @ (C[0, 0] - covariance[0]) @ axes.T
    covariance, slope, D, growth = (axes @ M @ axes.T for M in (covariance, slope, D, growth))
    spreading, velocity = np.diag(growth[0]), velocity @ axes.T
    rank = np.arange(1, len(times) + 1)
    steady = (np.abs(spreading) < 0.5) & (rank > n_rings)
    relaxations = np.maximum(n / times, _mixing(sums, axes, times))
    confined = steady & (np.cumsum(relaxations >= _RELAXATIONS + _RELAXATIONS_PER_AXIS * rank) > 0)
    # ⟨d ⊗ x⟩ is the area rate plus a boundary term, which is mere noise between confined axes.
    area = slope + D + growth * ~np.outer(confined, confined)
    moment = area[:, :, steady]
    regression = moment @ np.linalg.inv(_block(covariance, steady))
    metric = np.linalg.inv(D if known_D is None else (axes @ known_D @ axes.T)[None])
    squares = regression @ moment.swapaxes(1, 2) + velocity[:, :, None] * velocity[:, None]
    flow = np.zeros_like(axes)
    flow[:, steady] = regression[0]
    n_terms = int(len(times) * (1 + steady.sum()) - confined.sum() * (confined.sum() + 3) // 2)
    return LinearModel(
        axes=axes,
        mean=axes @ mean,
        times=times,
        relaxations=relaxations,
        spreading=spreading,
        confined=confined,
        mean_velocity=velocity[0],
        flow=flow,
        stiffness=np.where(confined, 1 / times, 0.0),
        noise=noise,
        D=D,
        metrics=metric,
        area=area,
        squares=squares,
        inflow=np.sum(_block(D, confined) * np.linalg.inv(_block(covariance, confined)), (1, 2)),
        n_terms=n_terms,
        null_variance=8 * max(n_terms, 1) / n**2,
        diffusive=diffusive,
    )


def _mixing(sums: Sums, axes: Array, variances: Array) -> Array:
    """Count relaxations by the share of the variance that lies within blocks.

    For free diffusion that is the same count as by the relaxation time. A driven system forgets
    its position sooner than diffusion would let it, and only this count sees that.
    """
    if sums.pairs[:, -1].sum() < 0.7 * sums.counts.sum():  # blocks pool many short tracks
        return np.zeros(len(axes))
    return 3 * len(sums.counts) * block_moments(sums, axes)[1].mean(axis=0) / variances


def block_moments(sums: Sums, axes: Array) -> tuple[Array, Array]:
    """Return the mean and the variance of each block along these axes."""
    counts = np.maximum(sums.counts, 1)[:, None]
    means = sums.x @ axes.T / counts
    return means, np.sum(axes @ sums.xx * axes, axis=2) / counts - means**2


def _correlations(sums: Sums, n_rings: int) -> tuple[Array, Array, Array, Array]:
    """Return the mean, and replicates of the mean step, of ½ d⟨x ⊗ x⟩/dt and of C(k).

    C(k) is built up from the steps, so it is as well defined for a free coordinate.
    """
    mean, step = replicate_means(sums.x, sums.counts), replicate_means(sums.d, sums.counts)
    n_lags = sums.matrices.shape[1]
    K = replicate_means(sums.matrices, sums.pairs[:, :n_lags]) - _outer(step, step)[:, None]
    moment = replicate_means(sums.dx, sums.counts) - _outer(step, mean)
    growth = (moment + moment.swapaxes(1, 2)) / 2
    start = replicate_means(sums.xx, sums.counts) - _outer(mean, mean) + K[:, 0] / 4
    rings = np.arange(mean.shape[1] - n_rings, mean.shape[1])
    start[:, rings, rings] += _RING_TIME * sums.counts.sum() * K[0, 0, rings, rings]
    bends = np.concatenate([(moment - growth - K[:, 0] / 2)[:, None], -K[:, 1:]], axis=1)
    C = np.concatenate([start[:, None], np.cumsum(bends, axis=1)], axis=1).cumsum(axis=1)
    return mean[0], step, growth, C


def _outer(a: Array, b: Array) -> Array:
    return a[:, :, None] * b[:, None, :]


def _block(matrices: Array, chosen: Array) -> Array:
    return matrices[:, chosen][:, :, chosen]


def _positive(matrices: Array) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrices)).all())
    except np.linalg.LinAlgError:
        return False
