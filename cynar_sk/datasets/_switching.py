"""A bead in a trap that jumps between two places, sampled exactly."""

import numpy as np
from scipy.integrate import trapezoid
from scipy.signal import lfilter
from scipy.special import betainc

from .._parameters import check_integer, check_level, check_number
from .._typing import Array
from ._linear import make_linear
from ._simulation import Seed, Simulation


def make_switching_trap(
    n_samples: int = 1_000_000,
    dt: float = 1e-3,
    *,
    stiffness: float = 10.0,
    shift: float = 1.0,
    rate: float = 5.0,
    share: float = 0.5,
    random_state: Seed = None,
) -> Simulation:
    """Simulate dx = −κ(x − Δλ·θ) dt + √2 dW, with kT = 1 and a mobility of 1.

    θ is hidden. It jumps between 0 and 1 at the total `rate` w, and is 1 for a `share` q of the
    time. With the `stiffness` κ and the `shift` Δλ, `sigma_total` is (κΔλ)² q(1 − q) / (1 + κ/w),
    which `force` reveals. `sigma` is the bound from x alone. This is the experiment of
    Di Terlizzi et al., Science 383, 971 (2024).
    """
    k, w = check_number(stiffness, "stiffness"), check_number(rate, "rate")
    q, shift = check_level(share, "share"), check_number(shift, "shift", zero=True)
    rng = np.random.default_rng(random_state)
    thermal = make_linear([[-k]], 1.0, n_samples, dt, random_state=rng).X[:, 0]
    theta, followed = _telegraph(check_integer(n_samples, "n_samples", 2), k * dt, w * dt, q, rng)
    x = thermal + shift * followed
    total, inflow = (k * shift) ** 2 * q * (1 - q) / (1 + k / w), _inflow(k, shift, w, q)
    return Simulation(
        X=x[:, None],
        dt=dt,
        sigma=total - k + inflow,
        traffic=(total - k) / 4,
        inflow=inflow,
        D=np.eye(1),
        force=-k * (x - shift * theta)[:, None],
        sigma_total=total,
    )


def _telegraph(
    n: int, k: float, w: float, q: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return θ at each sample, and the y that follows it by ẏ = k(θ − y). Rates are per sample."""
    # θ is drawn afresh at the rate w, which changes it only some of those times.
    times = np.sort(rng.uniform(0, n - 1, rng.poisson(w * (n - 1))))
    states = (rng.random(len(times) + 1) < q).astype(float)
    theta = states[np.searchsorted(times, np.arange(n))]
    following = np.floor(times).astype(int) + 1
    pulls = np.bincount(following, np.diff(states) * -np.expm1(k * (times - following)), n)
    pulls = pulls + np.append(0, theta[:-1]) * -np.expm1(-k)
    pulls[0] = rng.beta(q * w / k + states[0], (1 - q) * w / k + 1 - states[0])
    return theta, lfilter([1.0], [1.0, -np.exp(-k)], pulls)


def _inflow(k: float, shift: float, w: float, q: float) -> float:
    """Return G of x, which is a beta variable between the two places plus thermal noise."""
    edges = np.linspace(0, 1, 1001)
    weights = np.diff(betainc(q * w / k, (1 - q) * w / k, edges))
    z = np.linspace(-7, shift * np.sqrt(k) + 7, 2001)
    offsets = z[:, None] - shift * np.sqrt(k) * (edges[1:] + edges[:-1]) / 2
    bells = np.exp(-(offsets**2) / 2)
    density, slope = bells @ weights + 1e-300, bells * offsets @ weights
    return float(k * trapezoid(slope**2 / density) / trapezoid(density))
