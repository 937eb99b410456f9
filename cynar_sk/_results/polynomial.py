"""Polynomials in bounded variables: the form of a field that needs no grid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from .._stored import Record
from .._typing import Array

Term = tuple[int, ...]  # the variables of a monomial, sorted: (0, 0, 2) is u₀²·u₂
_PIECE_VALUES, _PIECE_POINTS = 1 << 20, 1 << 14  # at a time: fewer cost calls, and more the cache


@dataclass(frozen=True)
class Variables(Record):
    """Bounded functions u of z = matrix·x − shift.

    A row is a clipped z, or the cosine or the sine of an angle z. With `softness`, the clipped
    values are also squashed, which spends less of a polynomial on long tails.
    """

    matrix: Array
    shift: Array
    low: Array  # these two, for the first rows, which are the clipped ones
    high: Array
    softness: float = 0.0

    def __len__(self) -> int:
        return len(self.matrix)

    def __call__(self, x: Array) -> Array:
        u, n = self._arguments(x), len(self.low)
        low, high = self._limits(x)
        np.minimum(np.maximum(u[:n], low, out=u[:n]), high, out=u[:n])
        if self.softness:
            u[:n] /= np.sqrt(1 + self.softness * u[:n] ** 2)
        if n < len(u):
            np.cos(u[n::2], out=u[n::2])
            np.sin(u[n + 1 :: 2], out=u[n + 1 :: 2])
        return u

    def slopes(self, x: Array) -> Array:
        """Return du/dz."""
        z, n, (low, high) = self._arguments(x), len(self.low), self._limits(x)
        inside = (z[:n] > low) & (z[:n] < high)
        z[:n] = inside * (1 + self.softness * z[:n] ** 2) ** -1.5 if self.softness else inside
        z[n::2], z[n + 1 :: 2] = -np.sin(z[n::2]), np.cos(z[n + 1 :: 2])
        return z

    def _arguments(self, x: Array) -> Array:
        z = self.matrix.astype(x.dtype) @ x
        z -= self.shift.astype(x.dtype)[:, None]
        return z

    def _limits(self, x: Array) -> tuple[Array, Array]:
        return self.low.astype(x.dtype)[:, None], self.high.astype(x.dtype)[:, None]


@dataclass(frozen=True)
class Polynomial(Record):
    """Several polynomials with the same terms. Points run along the last axis."""

    variables: Variables
    terms: tuple[Term, ...]
    coefficients: Array  # (n_outputs, n_terms)

    def __call__(self, x: Array, label: Array | None = None) -> Array:
        out = np.empty((len(self.coefficients), x.shape[1]), x.dtype)
        coefficients = self.coefficients.astype(x.dtype)
        for piece, values in pieces(self.terms, labelled(self.variables(x), label)):
            np.matmul(coefficients, values, out=out[:, piece])
        return out


def stacked(first: Polynomial, second: Polynomial) -> Polynomial:
    """Return the outputs of two polynomials in the same variables as those of one."""
    terms, places = _union(first.terms, second.terms)
    coefficients = np.zeros((len(first.coefficients) + len(second.coefficients), len(terms)))
    coefficients[: len(first.coefficients), places[0]] = first.coefficients
    coefficients[len(first.coefficients) :, places[1]] = second.coefficients
    return Polynomial(first.variables, terms, coefficients)


@lru_cache(maxsize=8)
def _union(*lists: tuple[Term, ...]) -> tuple[tuple[Term, ...], list[list[int]]]:
    row_of = {term: row for row, term in enumerate(closed(t for terms in lists for t in terms))}
    return tuple(row_of), [[row_of[term] for term in terms] for terms in lists]


def labelled(u: Array, label: Array | None) -> Array:
    """Append a variable that belongs to the track rather than to the position."""
    return u if label is None else np.vstack([u, label.astype(u.dtype)])


def closed(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Return these terms and all that divide them, by degree, in the order `monomials` needs."""
    found: set[Term] = {()}
    waiting = list(terms)
    while waiting:
        if (term := waiting.pop()) not in found:
            found.add(term)
            waiting += [term[:i] + term[i + 1 :] for i in range(len(term))]
    return tuple(sorted(found, key=lambda term: (len(term), term[::-1])))


def monomials(terms: tuple[Term, ...], u: Array, out: Array | None = None) -> Array:
    """Return the value of each term, as its last variable times an earlier term."""
    out = np.empty((len(terms), u.shape[1]), u.dtype) if out is None else out
    out[0] = 1
    for rows, earlier, variable in _plan(terms):
        np.multiply(out[earlier], u[variable] if variable < len(u) else 0, out=out[rows])
    return out


def pieces(terms: tuple[Term, ...], u: Array) -> Iterator[tuple[slice, Array]]:
    """Yield slices of the points with their monomials, which the next piece overwrites."""
    size = min(max(_PIECE_VALUES // len(terms), 4096), _PIECE_POINTS)
    buffer = np.empty((len(terms), min(size, u.shape[1])), u.dtype)
    for start in range(0, u.shape[1], size):
        part = u[:, start : start + size]
        yield slice(start, start + size), monomials(terms, part, buffer[:, : part.shape[1]])


@lru_cache(maxsize=32)
def _plan(terms: tuple[Term, ...]) -> list[tuple[slice, slice, int]]:
    """Return runs of terms, each of which is a run of earlier ones times one variable."""
    row_of = {term: row for row, term in enumerate(terms)}
    keys = [(len(t), t[-1], row_of[t] - row_of[t[:-1]]) for t in terms[1:]]
    plan, start = [], 1
    for (_, variable, back), run in groupby(keys):
        stop = start + len(list(run))
        plan.append((slice(start, stop), slice(start - back, stop - back), variable))
        start = stop
    return plan
