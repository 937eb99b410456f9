"""A first look at a sample of the steps: which columns are coordinates, and on what scale."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from .._blocks.quantiles import quantile
from .._results.findings import Finding, NoEstimate
from .._results.functions import Origin
from .._typing import Array
from .frames import mend
from .glance import OUTLYING, Glance
from .segments import Segments

_MOST_LEVELS = 8  # a column with so few values is no clock, though all the jumps seen go one way
_FEWEST_PER_BLOCK, _FEWEST_PER_COLUMN = 15, 25


@dataclass(frozen=True)
class Screened:
    """Usable columns, with angles that go round last, in a basis where steps are white."""

    segments: Segments
    mean_step: Array  # in that basis
    quantum: Array  # spacing of rounded values in each column, else 0
    n_rings: int
    embedding: Array  # (n_features, n_columns): every input column from the usable ones
    findings: tuple[Finding, ...]
    spacing: float  # rows of X to each row of the segments
    names: list[str]  # of the usable columns

    @property
    def ring_periods(self) -> Array:
        """The period of each angle that goes round, and 0 for the other columns."""
        periods = self.segments.periods
        return periods * (np.arange(len(periods)) >= len(periods) - self.n_rings)

    @property
    def origin(self) -> Origin:
        s = self.segments
        return Origin(s.timeline.n_features, s.columns, s.centre, s.periods)


def screen(segments: Segments, names: list[str], n_blocks: int) -> Screened:
    """Drop columns that are no coordinates, and centre and whiten the others."""
    needed = max(_FEWEST_PER_BLOCK * n_blocks, _FEWEST_PER_COLUMN * len(names))
    mended, glance = mend(segments, needed)
    segments, d, quantum = mended.segments, glance.steps, glance.quanta()
    x = glance.before + d / 2
    clocks = np.array(
        [is_clock(d[i]) and len(np.unique(x[i])) > _MOST_LEVELS for i in range(len(d))]
    )
    jumping = np.array([not clocks[i] and glance.only_jumps(i) for i in range(len(d))])
    moving = ~clocks & ~jumping
    covariance, mean_step = _robust_moments(d, quantum, moving)
    usable = _independent(covariance, moving)
    findings = (
        *_column_findings(names, clocks, jumping, usable),
        *mended.findings,
        *_on_clipping(glance, names, usable),
    )
    if not usable.any():
        raise NoEstimate(findings[0])
    centre, rings = _centres(x, segments.periods)
    columns = np.concatenate([np.flatnonzero(usable & ~rings), np.flatnonzero(usable & rings)])
    kept = covariance[np.ix_(columns, columns)]
    # A triangular basis keeps the arbitrary number of turns of a ring out of other coordinates.
    root = np.linalg.cholesky(kept + np.diag(quantum[columns] ** 2 / 16))
    basis = solve_triangular(root, np.eye(len(columns)), lower=True)
    embedding = np.linalg.solve(kept, covariance[columns]).T * moving[:, None]
    embedding[columns] = np.eye(len(columns))
    periods = segments.periods[columns]
    return Screened(
        replace(segments, columns=columns, centre=centre[columns], periods=periods, basis=basis),
        basis @ mean_step[columns],
        quantum[columns],
        int((usable & rings).sum()),
        embedding,
        findings,
        mended.spacing,
        [names[i] for i in columns],
    )


def is_clock(steps: Array) -> bool:
    """Whether these steps belong to a time, frame or index column: they never turn back."""
    moving = steps[steps != 0]
    if len(moving) == 0:
        return False
    tick = quantile(steps, 0.5)
    ticking = tick != 0 and np.mean(np.abs(steps - tick) <= 1e-3 * abs(tick)) > 0.8
    return bool(ticking or (moving > 0).all() or (moving < 0).all())


def _robust_moments(d: Array, quantum: Array, coordinates: Array) -> tuple[Array, Array]:
    deviation = np.abs(d - quantile(d, 0.5)[:, None])
    scale = np.maximum(quantile(deviation, 0.9) / 1.645, quantum / 2)
    typical = (deviation <= OUTLYING * scale[:, None])[coordinates].all(axis=0)
    kept = d.compress(typical, axis=1) if typical.mean() > 0.25 else d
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


def _column_findings(
    names: list[str], clocks: Array, jumping: Array, usable: Array
) -> Iterator[Finding]:
    singular = "is constant or duplicates other columns, which makes D singular"
    for name, found, what in (
        ("time_column", clocks, "looks like a time, frame or index column, not a coordinate"),
        ("jumping_column", jumping, "only jumps between levels, as a shutter or a state does"),
        ("singular_diffusion", ~clocks & ~jumping & ~usable, singular),
    ):
        if found.any():
            message = f"Column {', '.join(np.array(names)[found])} {what}; it was left out."
            advice = "Pass only independent position columns."
            yield Finding(name, float(found.sum()), message, advice, name != "jumping_column")


def _on_clipping(glance: Glance, names: list[str], usable: Array) -> Iterator[Finding]:
    limits = {
        i: found for i in np.flatnonzero(usable).tolist() if (found := glance.recurring(i)[1])
    }
    if limits:
        share = np.any([np.isin(glance.after[i], found) for i, found in limits.items()], 0).mean()
        message = (
            f"Column {', '.join(names[i] for i in limits)} stops at a limit in about {share:.1%} "
            "of the frames, as a saturated detector does. Nothing is claimed from these data."
        )
        advice = "Record with a wider range or less gain, or leave that column out."
        yield Finding("clipped", float(share), message, advice, unreliable=True)
