"""Fit a field as a combination of given functions φ, and choose which of them to use.

With M = ⟨φφᵀ⟩, each component of a field is M⁻¹b, where b is ⟨φ ∘ ẋᵢ⟩ for the velocity and
−⟨∂ᵢφ⟩ for the score. Any coefficients c gain 2c·b − c·Mc, which on held-out blocks is at most
what the true field adds to σ or to G.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._blocks.folds import Folds
from .._typing import Array

_MOST_STEPS = 40
_INDEPENDENT = 300  # a term must keep this many times the ridge once the others are projected out


@dataclass(frozen=True)
class Moments:
    """Means over each block. The first `n_linear` functions are the constant and linear ones."""

    M: Array  # (n_blocks, K, K)
    b: Array  # (n_blocks, K, n_components, 2): of the velocity, and of the score
    n_linear: int
    n_steps: int
    ridge: float  # relative; it stands for the rounding error of M

    @cached_property
    def mean_M(self) -> Array:
        return self.regular(self.M.mean(axis=0, dtype=float))

    def regular(self, M: Array) -> Array:
        diagonal = np.arange(M.shape[-1])
        M[..., diagonal, diagonal] += self.ridge * M[..., diagonal, diagonal] + 1e-30
        return M


@dataclass(frozen=True)
class Fit:
    """Both fields, fitted once for each split. The last axis runs over the two."""

    coefficients: Array  # (n_splits, K, n_components, 2)
    gains: Array  # (n_blocks, 2), by the split that holds the block out
    noise_cost: Array  # (2,): how much of the gain the sampling noise of the coefficients takes

    def less(self, other: "Fit") -> "Fit":
        """Return what this fit adds to one with fewer terms."""
        return Fit(
            self.coefficients - other.coefficients,
            self.gains - other.gains,
            np.maximum(self.noise_cost - other.noise_cost, 0),
        )


def cross_fit(moments: Moments, used: Array, folds: Folds) -> Fit:
    """Fit the terms that are `used`, a (K, n_components) mask, on each training set."""
    train = folds.train / folds.train.sum(axis=1, keepdims=True)
    split = folds.test.argmax(axis=0)
    coefficients = np.zeros((len(train), *moments.b.shape[1:]))
    gains, cost = np.zeros((len(split), 2)), np.zeros(2)
    alike: dict[bytes, list[int]] = {}
    for component, column in enumerate(used.T):
        alike.setdefault(column.tobytes(), []).append(component)
    for components in alike.values():
        rows = np.flatnonzero(used[:, components[0]])[:, None]
        M = moments.M[:, rows, rows.T].astype(float)
        b = moments.b[:, rows, components].reshape(len(M), len(rows), -1)
        c = np.linalg.solve(moments.regular(np.tensordot(train, M, 1)), np.tensordot(train, b, 1))
        coefficients[:, rows, components] = c.reshape(len(c), len(rows), -1, 2)
        gains += (c[split] * (2 * b - M @ c[split])).reshape(len(M), -1, 2).sum(axis=1)
        scatter = c - c.mean(axis=0)
        cost += (scatter * (M.mean(axis=0) @ scatter)).reshape(-1, 2).sum(axis=0)
    return Fit(coefficients, gains, cost)


def select(moments: Moments) -> Array:
    """Return a mask of the terms that the velocity, the score or their sum clearly needs."""
    n_terms, n_components = moments.b.shape[1:3]
    used = np.zeros((n_terms, n_components), dtype=bool)
    used[: moments.n_linear] = True
    for component in range(n_components):
        b = moments.b[:, :, component]
        b = np.dstack([b, b.sum(axis=2)])  # the drift is often sparse where the two are not
        for _ in range(_MOST_STEPS):
            if (term := _next_term(moments, b, np.flatnonzero(used[:, component]))) is None:
                break
            used[term, component] = True
    return used


def _next_term(moments: Moments, b: Array, rows: Array) -> int | None:
    """Return the term that gains most, of those whose gain chance would hardly give."""
    M = moments.mean_M
    inverse = np.linalg.inv(M[np.ix_(rows, rows)])
    projection = M[:, rows] @ inverse
    norms = np.diag(M) - np.sum(projection * M[:, rows], axis=1)
    left = b - moments.M[:, rows].swapaxes(1, 2) @ (inverse @ b[:, rows].mean(axis=0))
    left -= projection @ left[:, rows]
    squares = left.mean(axis=0) ** 2
    # The blocks may scatter less than thermal noise implies, by chance.
    noise = np.maximum(left.var(axis=0) / (len(b) - 1), 2 * norms[:, None] / moments.n_steps)
    clear = (squares > (2 * np.log(len(M)) + 6) * noise).any(axis=1)
    clear &= norms > _INDEPENDENT * moments.ridge * np.diag(M)
    if not clear.any():
        return None
    return int(np.flatnonzero(clear)[(squares[clear].sum(axis=1) / norms[clear]).argmax()])
