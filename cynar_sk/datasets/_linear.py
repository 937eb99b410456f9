"""Linear systems, sampled exactly from their steady state."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm, schur
from scipy.signal import lfilter

from .._parameters import check_diffusion, check_integer, check_level, check_number
from .._typing import Array
from ..formulas import linear_system
from ._instruments import degrade
from ._simulation import Seed, Simulation, constant_divergence


def make_linear(
    A: ArrayLike,
    D: ArrayLike,
    n_samples: int = 100_000,
    dt: float = 1e-2,
    *,
    observed: Sequence[int] | None = None,
    random_state: Seed = None,
) -> Simulation:
    """Simulate dx = Ax dt + √(2D) dW and keep the columns in `observed` (by default all)."""
    check_integer(n_samples, "n_samples", 2)
    truth, whole = linear_system(A, D, observed), linear_system(A, D).covariance
    drift = np.atleast_2d(np.asarray(A, dtype=float))
    diffusion = check_diffusion(D, len(drift))
    step = expm(drift * check_number(dt, "dt"))
    kicks = np.random.default_rng(random_state).standard_normal((len(drift), n_samples))
    first = _root(whole) @ kicks[:, 0]
    kicks = _root(whole - step @ whole @ step.T) @ kicks
    kicks[:, 0] = first
    columns = list(range(len(drift)) if observed is None else observed)
    complete = columns == list(range(len(drift)))
    return Simulation(
        X=np.ascontiguousarray(_recurse(step, kicks)[columns].T),
        dt=dt,
        sigma=truth.sigma if complete else truth.bound,
        traffic=truth.traffic,
        inflow=truth.inflow,
        D=diffusion[np.ix_(columns, columns)],
        drift=partial(_linear_drift, drift) if complete else None,
        divergence=partial(constant_divergence, float(np.trace(drift))) if complete else None,
        sigma_total=None if complete else truth.sigma,
    )


def make_vortex(
    n_samples: int = 500_000,
    dt: float = 2e-3,
    *,
    phi: float = 2.0,
    alpha: float = 0.2,
    noise: float = 0.0,
    random_state: Seed = None,
) -> Simulation:
    """Simulate the Brownian vortex, with σ = (1 + α)Φ² and G = 1 + α.

    `noise` adds white measurement noise, in standard deviations of each coordinate.
    """
    rng = np.random.default_rng(random_state)
    A = [[-alpha, -phi], [alpha * phi, -1.0]]
    clean = make_linear(A, 1.0, n_samples, dt, random_state=rng)
    spread = np.sqrt(np.diag(linear_system(A, 1.0).covariance))
    level = check_number(noise, "noise", zero=True) * spread
    return replace(clean, X=degrade(clean.X, noise=level, random_state=rng))


def make_warped_vortex(
    n_samples: int = 1_000_000,
    dt: float = 2e-3,
    *,
    phi: float = 2.0,
    warp: float = 0.6,
    random_state: Seed = None,
) -> Simulation:
    """Simulate the vortex in curved coordinates, where D depends on position.

    With u and w in standard deviations, they are u + warp·sin u and sinh(warp·w) / warp. A smooth
    change of coordinates leaves σ as it is. T and G are those of the steps whitened by D(x).
    """
    check_level(warp, "warp")
    flat = make_vortex(n_samples, dt, phi=phi, random_state=random_state)
    variances = np.array([5.0, 1.0])
    u, w = (flat.X / np.sqrt(variances)).T
    X = np.column_stack([u + warp * np.sin(u), np.sinh(warp * w) / warp])
    # The mean squared slopes, over a standard Gaussian.
    along_u = 1 + 2 * warp * np.exp(-0.5) + warp**2 * (1 + np.exp(-2)) / 2
    D = np.diag(np.array([along_u, (1 + np.exp(2 * warp**2)) / 2]) / variances)
    return replace(flat, X=X, D=D, drift=None, divergence=None)


def make_hidden_drive(
    n_samples: int = 1_000_000, dt: float = 1e-3, *, drive: float = 1.0, random_state: Seed = None
) -> Simulation:
    """Simulate a trapped coordinate pushed by a hidden one; `drive` scales the push."""
    A = [[-1.0, drive], [0.0, -5.0]]
    return make_linear(A, [1.0, 50.0], n_samples, dt, observed=[0], random_state=random_state)


def make_beads(
    n_samples: int = 1_000_000,
    dt: float = 1e-2,
    *,
    n_beads: int = 5,
    hot: float = 10.0,
    cold: float = 1.0,
    random_state: Seed = None,
) -> Simulation:
    """Simulate a chain of beads and springs whose D falls evenly from `hot` to `cold`."""
    n = check_integer(n_beads, "n_beads", 1)
    A = np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1)
    return make_linear(A, np.linspace(hot, cold, n), n_samples, dt, random_state=random_state)


def _linear_drift(A: Array, X: Array) -> Array:
    return X @ A.T


def _root(covariance: Array) -> Array:
    return np.linalg.cholesky((covariance + covariance.T) / 2)


def _recurse(step: Array, kicks: Array) -> Array:
    """Solve x[n] = step·x[n−1] + kicks[n], one Schur mode at a time."""
    triangle, basis = schur(step)
    if np.any(np.diag(triangle, -1)):
        triangle, basis = schur(step, output="complex")
    modes = basis.conj().T @ kicks
    for i in reversed(range(len(step))):
        modes[i, 1:] += triangle[i, i + 1 :] @ modes[i + 1 :, :-1]
        modes[i] = lfilter([1.0], [1.0, -triangle[i, i]], modes[i])
    return (basis @ modes).real
