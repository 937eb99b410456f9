"""Entropy production when the forces are known.

The model is dx = a(x) dt + √(2D) dW with constant D. `drift` and `divergence` are either
functions of an (n_samples, n_features) array or their values at the rows of `X`. Rows with NaN
are gaps. Equations follow Baiesi and Di Terlizzi, arXiv:2609.39654.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_continuous_lyapunov

from ._parameters import check_diffusion, check_floats, check_number
from ._typing import Array

__all__ = [
    "LinearSystem",
    "inflow_from_drift",
    "linear_system",
    "sigma_instantaneous",
    "sigma_stratonovich",
    "sigma_subset",
    "sigma_variance_sum_rule",
    "traffic_from_drift",
]

_Field = Callable[[Array], ArrayLike] | ArrayLike


def sigma_stratonovich(X: ArrayLike, drift: _Field, D: ArrayLike, dt: float) -> float:
    """Return σ = ⟨D⁻¹a ∘ ẋ⟩, with the drift averaged over both ends of each step."""
    positions, a, diffusion = _model(X, drift, D)
    return _heat(positions, a, diffusion, dt)


def traffic_from_drift(X: ArrayLike, drift: _Field, divergence: _Field, D: ArrayLike) -> float:
    """Return T = ¼⟨a·D⁻¹a⟩ + ½⟨∇·a⟩."""
    _, a, diffusion = _model(X, drift, D)
    return _mean_square(a, diffusion) / 4 - inflow_from_drift(X, divergence) / 2


def inflow_from_drift(X: ArrayLike, divergence: _Field) -> float:
    """Return G = −⟨∇·a⟩. A constant divergence may be given as a number."""
    positions = _positions(X)
    return -float(np.nanmean(_values(divergence, positions, "divergence", (len(positions),))))


def sigma_instantaneous(X: ArrayLike, drift: _Field, divergence: _Field, D: ArrayLike) -> float:
    """Return σ = ⟨a·D⁻¹a⟩ + ⟨∇·a⟩, which holds at any sampling rate."""
    _, a, diffusion = _model(X, drift, D)
    return _mean_square(a, diffusion) - inflow_from_drift(X, divergence)


def sigma_variance_sum_rule(X: ArrayLike, drift: _Field, D: ArrayLike, traffic: float) -> float:
    """Return σ = 2T + ½⟨a·D⁻¹a⟩, where `traffic` is T as measured from the correlations."""
    _, a, diffusion = _model(X, drift, D)
    return 2 * float(traffic) + _mean_square(a, diffusion) / 2


def sigma_subset(
    X: ArrayLike,
    drift: _Field,
    D: ArrayLike,
    dt: float,
    subset: Sequence[int],
    *,
    score: _Field | None = None,
) -> float:
    """Return σ^Ω, the dissipation of the columns in `subset`.

    `X`, `drift` and `D` describe the whole system. Given its `score` s = ∇ln ρ, the result is
    the definition ⟨v_Ω·D_Ω⁻¹v_Ω⟩ with v = a − Ds. Without it, the result is the heat
    ⟨D_Ω⁻¹a_Ω ∘ ẋ_Ω⟩ that those columns release. The two differ by ⟨(Ds)_Ω·D_Ω⁻¹v_Ω⟩, the
    information flow between Ω and the rest, which vanishes for the whole system and is at most
    √(G·σ^Ω) in size.
    """
    positions, a, diffusion = _model(X, drift, D)
    columns = _columns(subset, positions.shape[1])
    block = diffusion[np.ix_(columns, columns)]
    if score is None:
        return _heat(positions[:, columns], a[:, columns], block, dt)
    velocity = a - _values(score, positions, "score", positions.shape) @ diffusion
    return _mean_square(velocity[:, columns], block)


@dataclass(frozen=True)
class LinearSystem:
    """Steady state of dx = Ax dt + √(2D) dW, seen through a subset Ω of its coordinates.

    Attributes
    ----------
    sigma : float
        Entropy production rate of the whole system.
    sigma_subset : float
        σ^Ω = ⟨v_Ω·D_Ω⁻¹v_Ω⟩.
    bound : float
        4T + G of the subset, which is what CYNAR measures.
    traffic, inflow : float
        T and G of the subset.
    covariance : ndarray
        Covariance of the subset.
    """

    sigma: float
    sigma_subset: float
    bound: float
    traffic: float
    inflow: float
    covariance: Array


def linear_system(A: ArrayLike, D: ArrayLike, subset: Sequence[int] | None = None) -> LinearSystem:
    """Return the closed forms of a stable linear system; by default all of it is observed."""
    drift = np.atleast_2d(check_floats(A, "A"))
    if drift.shape != (len(drift),) * 2 or np.linalg.eigvals(drift).real.max() >= 0:
        raise ValueError("A must be a square matrix whose eigenvalues have negative real parts.")
    diffusion = check_diffusion(D, len(drift))
    columns = _columns(range(len(drift)) if subset is None else subset, len(drift))
    seen = np.ix_(columns, columns)
    covariance = solve_continuous_lyapunov(drift, -2 * diffusion)
    flow = drift + diffusion @ np.linalg.inv(covariance)
    velocity = flow @ covariance @ flow.T
    curvature = drift @ drift @ covariance
    traffic = -_trace_ratio(curvature[seen], diffusion[seen]) / 4
    inflow = _trace_ratio(diffusion[seen], covariance[seen])
    return LinearSystem(
        sigma=_trace_ratio(velocity, diffusion),
        sigma_subset=_trace_ratio(velocity[seen], diffusion[seen]),
        bound=4 * traffic + inflow,
        traffic=traffic,
        inflow=inflow,
        covariance=covariance[seen],
    )


def _trace_ratio(numerator: Array, denominator: Array) -> float:
    return float(np.trace(np.linalg.solve(denominator, numerator)))


def _mean_square(vectors: Array, D: Array) -> float:
    return float(np.nanmean(np.einsum("ni,ni->n", vectors @ np.linalg.inv(D), vectors)))


def _heat(X: Array, a: Array, D: Array, dt: float) -> float:
    force = (a[1:] + a[:-1]) @ np.linalg.inv(D) / 2
    work = np.einsum("ni,ni->n", force, np.diff(X, axis=0))
    return float(np.nanmean(work)) / check_number(dt, "dt")


def _positions(X: ArrayLike) -> Array:
    positions = np.asarray(X, dtype=float)
    if positions.ndim != 2 or len(positions) < 2:
        raise ValueError(f"X must have shape (n_samples, n_features), got {positions.shape}.")
    return positions


def _values(field: _Field, X: Array, name: str, shape: tuple[int, ...]) -> Array:
    values = np.asarray(field(X) if callable(field) else field, dtype=float)
    if values.shape not in (shape, shape[1:]):
        raise ValueError(f"{name} must have shape {shape}, got {values.shape}.")
    return np.broadcast_to(values, shape)


def _model(X: ArrayLike, drift: _Field, D: ArrayLike) -> tuple[Array, Array, Array]:
    positions = _positions(X)
    a = _values(drift, positions, "drift", positions.shape)
    return positions, a, check_diffusion(D, positions.shape[1])


def _columns(subset: Sequence[int], n_features: int) -> list[int]:
    columns = list(subset)
    if not columns or len(set(columns)) < len(columns) or set(columns) - set(range(n_features)):
        raise ValueError(f"subset must hold distinct indices below {n_features}, got {columns}.")
    return columns
