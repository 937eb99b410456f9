"""A first look at a sample of the steps: which columns are coordinates, and on what scale."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from .._results.findings import Finding, NoEstimate, too_short
from .._results.functions import Origin
from .._threads import one_blas_thread
from .._typing import Array
from .segments import Segments

_WINDOWS, _WINDOW_STEPS = 16, 512
_FEWEST_PER_BLOCK, _FEWEST_PER_COLUMN = 15, 25
_CLIP = 7.0  # in robust standard deviations of a step


@dataclass(frozen=True)
class Screened:
    """Usable columns, with angles that go round last, in a basis where steps are white."""

    segments: Segments
    mean_step: Array  # in that basis
    quantum: Array  # spacing of rounded values in each column, else 0
    n_rings: int
    embedding: Array  # (n_features, n_columns): every input column from the usable ones
    findings: tuple[Finding, ...]

    @property
    def ring_periods(self) -> Array:
        """The period of each angle that goes round, and 0 for the other columns."""
        periods = self.segments.periods
        return periods * (np.arange(len(periods)) >= len(periods) - self.n_rings)

    @property
    def origin(self) -> Origin:
        s = self.segments
        return Origin(s.timeline.n_features, s.columns, s.centre, s.periods)


@one_blas_thread()
def screen(segments: Segments, names: list[str], n_blocks: int) -> Screened:
    """Drop columns that are no coordinates, and centre and whiten the others."""
    needed = max(_FEWEST_PER_BLOCK * n_blocks, _FEWEST_PER_COLUMN * len(names))
    if segments.n_steps < needed:
        raise too_short(segments.n_steps, needed, "steps between consecutive samples")
    x, d = _sample(segments)
    clocks = np.array([is_clock(steps) for steps in d])
    quantum = np.array([_quantum(steps) for steps in d])
    covariance, mean_step = _robust_moments(d, quantum, ~clocks)
    usable = _independent(covariance, ~clocks)
    findings = _column_findings(names, clocks, usable)
    if not usable.any():
        raise NoEstimate(findings[0])
    centre, rings = _centres(x, segments.periods)
    columns = np.concatenate([np.flatnonzero(usable & ~rings), np.flatnonzero(usable & rings)])
    kept = covariance[np.ix_(columns, columns)]
    # A triangular basis keeps the arbitrary number of turns of a ring out of other coordinates.
    root = np.linalg.cholesky(kept + np.diag(quantum[columns] ** 2 / 16))
    basis = solve_triangular(root, np.eye(len(columns)), lower=True)
    embedding = np.linalg.solve(kept, covariance[columns]).T * ~clocks[:, None]
    embedding[columns] = np.eye(len(columns))
    periods = segments.periods[columns]
    return Screened(
        replace(segments, columns=columns, centre=centre[columns], periods=periods, basis=basis),
        basis @ mean_step[columns],
        quantum[columns],
        int((usable & rings).sum()),
        embedding,
        findings,
    )


def is_clock(steps: Array) -> bool:
    """Whether these steps belong to a time, frame or index column: they never turn back."""
    moving = steps[steps != 0]
    if len(moving) == 0:
        return False
    tick = np.median(steps)
    ticking = tick != 0 and np.mean(np.abs(steps - tick) <= 1e-3 * abs(tick)) > 0.8
    return bool(ticking or (moving > 0).all() or (moving < 0).all())


def _sample(segments: Segments) -> tuple[Array, Array]:
    """Return midpoints and steps from windows placed symmetrically over the data."""
    n = segments.n_steps
    size = min(_WINDOW_STEPS * (1 + len(segments.columns) // 50), n // _WINDOWS)
    left = np.arange(_WINDOWS // 2) * (n - size) // (_WINDOWS - 1)
    firsts = np.concatenate([left, n - size - left[::-1]])
    chunks = [chunk for first in firsts for chunk in segments.read(first, first + size)]
    return np.hstack([c.midpoints() for c in chunks]), np.hstack([c.steps() for c in chunks])


def _quantum(steps: Array) -> float:
    sizes = np.abs(steps[steps != 0])
    return float(sizes.min()) if 0 < len(sizes) < 0.99 * len(steps) else 0.0


def _robust_moments(d: Array, quantum: Array, coordinates: Array) -> tuple[Array, Array]:
    deviation = np.abs(d - np.median(d, axis=1, keepdims=True))
    scale = np.maximum(np.quantile(deviation, 0.9, axis=1) / 1.645, quantum / 2)
    typical = (deviation <= _CLIP * scale[:, None])[coordinates].all(axis=0)
    kept = d[:, typical] if typical.mean() > 0.25 else d
    return np.atleast_2d(np.cov(kept)), kept.mean(axis=1)


def _independent(covariance: Array, candidates: Array) -> Array:
    """Keep each column whose steps are not a combination of those of earlier columns."""
    left, usable = covariance.copy(), np.zeros(len(covariance), dtype=bool)
    for i in np.flatnonzero(candidates):
        if left[i, i] > 1e-7 * covariance[i, i]:
            usable[i] = True
            left -= np.outer(left[i], left[i] / left[i, i])
    return usable


def _centres(x: Array, periods: Array) -> tuple[Array, Array]:
    """Return the centre of each column, and which are angles that visit their whole circle."""
    centre, rings = x.mean(axis=1), np.zeros(len(x), dtype=bool)
    for i in np.flatnonzero(periods):
        phase = np.exp(2j * np.pi * x[i] / periods[i])
        centre[i] = np.angle(phase.mean()) * periods[i] / (2 * np.pi)
        rings[i] = np.abs(np.angle(phase * phase.mean().conj())).max() > 0.6 * np.pi
    return centre, rings


def _column_findings(names: list[str], clocks: Array, usable: Array) -> tuple[Finding, ...]:
    kinds = [
        ("time_column", clocks, "looks like a time, frame or index column, not a coordinate"),
        (
            "singular_diffusion",
            ~clocks & ~usable,
            "is constant or duplicates other columns, which makes D singular",
        ),
    ]
    return tuple(
        Finding(
            name,
            float(found.sum()),
            f"Column {', '.join(np.array(names)[found])} {what}; it was left out.",
            "Pass only independent position columns.",
            unreliable=True,
        )
        for name, found, what in kinds
        if found.any()
    )
