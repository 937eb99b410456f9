"""What every simulator returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._typing import Array

Seed = int | np.random.Generator | None


@dataclass(frozen=True)
class Simulation:
    """A simulated trajectory with its true values.

    Attributes
    ----------
    X : ndarray of shape (n_samples, n_features)
        The observed positions.
    dt : float
        Time between rows.
    sigma : float
        4T + G of the observed coordinates: σ if nothing is hidden, else a lower bound on it.
    traffic, inflow : float
        T and G.
    D : ndarray of shape (n_features, n_features)
        The diffusion tensor; its mean, if it varies.
    drift, divergence : callable or None
        a(X) and ∇·a(X), for `cynar_sk.formulas`. None if a coordinate is hidden, or D varies.
    force : ndarray of shape (n_samples, n_features) or None
        The force in units of kT, where an experiment would record it.
    sigma_total : float or None
        σ of the whole system, if a coordinate is hidden.
    """

    X: Array = field(repr=False)
    dt: float
    sigma: float
    traffic: float
    inflow: float
    D: Array
    drift: Callable[[Array], Array] | None = field(default=None, repr=False)
    divergence: Callable[[Array], Array] | None = field(default=None, repr=False)
    force: Array | None = field(default=None, repr=False)
    sigma_total: float | None = None


def constant_divergence(value: float, X: Array) -> Array:
    """Return `value` at every row of `X`."""
    return np.full(len(X), value)
