"""Keep only the rows that are measurements of something that moves.

Each mender looks for one fault, and returns the segments without it, or None. A fault can hide
those after it, so the data are looked at anew after each.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._blocks.lags import FEWEST_LAGS
from .._results.findings import Finding, too_short
from .._typing import Array
from .glance import Glance
from .segments import Chunk, Segments
from .stuck import find_stuck
from .timeline import Timeline

_LONGEST_STRIDE, _PATTERN_STEPS = 8, 2000
_LONGEST_REPEAT = 8  # rows; no conversion of a video repeats a frame more often
_CAUGHT_UP = 1.4  # a step that makes up for a lost frame has twice the mean square


@dataclass(frozen=True)
class Mended:
    segments: Segments
    findings: tuple[Finding, ...] = ()
    spacing: float = 1.0  # rows of X to each row of the segments

    def then(self, later: "Mended | None") -> "Mended":
        if later is None:
            return self
        return Mended(later.segments, self.findings + later.findings, self.spacing * later.spacing)


def mend(segments: Segments, needed: int) -> tuple[Mended, Glance]:
    """Return the mended segments, which hold at least `needed` steps, and a glance at them."""

    def glance_at(state: Mended) -> Glance:
        if (n := state.segments.n_steps) < needed:
            raise too_short(n, needed, "steps between consecutive samples")
        return Glance.of(state.segments)

    state = Mended(segments).then(_regular_gaps(segments))
    glance = glance_at(state)
    for mender in (_placeholders, _stuck_tracks, _repeats):
        if found := mender(state.segments, glance):
            state = state.then(found)
            glance = glance_at(state)
    return state, glance


def _regular_gaps(segments: Segments) -> Mended | None:
    """Where frames are lost in a pattern that leaves a short lag no pairs, take every so many."""

    def pairs(each: Segments) -> float:
        """At the short lag that has fewest, judging by the first steps."""
        if not (n := min(each.n_steps, _PATTERN_STEPS)):
            return 0.0
        counts = [chunk.lattice.pairs(FEWEST_LAGS) for chunk in each.read(0, n)]
        return float(np.sum(counts, axis=0).min() * each.n_steps / n)

    def every(stride: int) -> Segments:
        phases = [
            np.bincount(np.flatnonzero(np.isfinite(a[:1000]).all(1)) % stride, None, 1).argmax()
            for a in timeline.arrays
        ]
        arrays = [a[phase::stride] for a, phase in zip(timeline.arrays, phases, strict=True)]
        return Segments.of(Timeline.of(arrays, timeline.first_frames // stride), segments.periods)

    timeline = segments.timeline
    if (
        len(segments.starts) == len(timeline.arrays)
        or pairs(segments) > 0.02 * timeline.offsets[-1]
    ):
        return None
    candidates = {stride: every(stride) for stride in range(2, _LONGEST_STRIDE + 1)}
    stride = max(candidates, key=lambda stride: pairs(candidates[stride]))
    if pairs(candidates[stride]) <= 2 * pairs(segments) + 10:
        return None
    message = f"Frames are missing in a regular pattern, so one row in {stride} was used."
    finding = Finding("regular_gaps", stride, message, "Rates allow for that.")
    return Mended(candidates[stride], (finding,), stride)


def _placeholders(segments: Segments, glance: Glance) -> Mended | None:
    marks = {c: found for c in range(len(glance.steps)) if (found := glance.recurring(c)[0])}
    if not marks:
        return None
    seen = np.array([np.isin(glance.after[c], values) for c, values in marks.items()])
    # Where all columns are marked together, one alone may truly have that value.
    combine: Callable[..., Array] = (
        np.all if seen.all(axis=0).sum() > 0.5 * seen.any(axis=0).sum() else np.any
    )
    rows = _rows_where(
        segments, lambda c: combine([np.isin(c.x[i], v) for i, v in marks.items()], 0)
    )
    listed = " or ".join(dict.fromkeys(f"{v:g}" for values in marks.values() for v in values))
    message = f"{len(rows):,} frames hold exactly {listed}, as lost ones do; they count as gaps."
    finding = Finding("placeholder", len(rows), message, "NaN marks a lost frame more safely.")
    return Mended(segments.without_rows(rows), (finding,))


def _stuck_tracks(segments: Segments, glance: Glance) -> Mended | None:
    stuck = find_stuck(segments)
    if not stuck.any():
        return None
    which = np.flatnonzero(stuck)
    listed = ", ".join(map(str, which[:12])) + ", ..." * (len(which) > 12)
    message = (
        f"{len(which):,} of {len(stuck):,} tracks hardly move, as stuck beads do; they were left "
        f"out (counting from 0: {listed})."
    )
    finding = Finding("stuck_tracks", len(which), message, "σ is the mean over the others.")
    return Mended(segments.without_recordings(stuck), (finding,))


def _repeats(segments: Segments, glance: Glance) -> Mended | None:
    """Find frames that equal the last in every column, more often than rounding explains."""
    still = np.count_nonzero(glance.steps, axis=0) == 0
    if still.sum() < 10 or still.all():
        return None
    for column, x in enumerate(glance.after):
        still &= ~np.isin(x, glance.recurring(column)[1])
    sizes = np.sqrt(np.sum(glance.steps**2, 1) / np.maximum(np.sum(glance.steps != 0, 1), 1))
    quanta = glance.quanta()
    chance = np.prod(np.where(sizes > 2 * quanta, quanta / np.maximum(2.5 * sizes, 1e-300), 1))
    if still.mean() < 2 * chance + 0.002 or still.sum() < 10:
        return None
    rows = _rows_where(segments, _equals_last)
    share = len(rows) / segments.n_steps
    power = np.sum((glance.steps / np.maximum(sizes, 1e-300)[:, None]) ** 2, axis=0)
    follows = np.append(False, still[:-1]) & glance.linked
    ends, usual = power[follows & ~still], power[~follows & ~still & glance.linked]
    caught_up = len(ends) and len(usual) and ends.mean() > _CAUGHT_UP * usual.mean()
    if caught_up or still.sum() > _LONGEST_REPEAT * len(ends):
        message = f"{share:.1%} of the frames only hold the last position; they count as gaps."
        finding = Finding("repeated_frames", share, message, "Rates are not changed by that.")
        return Mended(segments.without_rows(rows), (finding,))
    spacing = 1 / (1 - share)
    message = (
        f"{share:.1%} of the frames repeat the last, as in a video converted to a higher rate; "
        f"they were dropped, and the rest taken as {spacing:.3g}·dt apart."
    )
    advice = f"If dt is already the camera's own interval, multiply all rates by {spacing:.3g}."
    finding = Finding("repeated_frames", share, message, advice)
    return Mended(_closed_up(segments, rows), (finding,), spacing)


def _equals_last(chunk: Chunk) -> Array:
    return np.append(False, ~np.diff(chunk.x).any(axis=0) & (np.diff(chunk.rows()) == 1))


def _rows_where(segments: Segments, condition: Callable[[Chunk], Array]) -> Array:
    raw = replace(segments, periods=np.zeros(len(segments.periods)))
    chunks = (chunk for read in (raw.chunks, raw.straddling) for chunk in read(1))
    return np.unique(np.concatenate([chunk.rows()[condition(chunk)] for chunk in chunks]))


def _closed_up(segments: Segments, rows: Array) -> Segments:
    """Return the segments with these rows taken out of time. That copies the recordings."""
    timeline = segments.timeline
    parts = np.split(rows, np.searchsorted(rows, timeline.offsets[1:-1]))
    arrays = [
        np.delete(np.asarray(array), own - offset, axis=0)
        for array, own, offset in zip(timeline.arrays, parts, timeline.offsets, strict=False)
    ]
    starts, stops = (
        ends - np.searchsorted(rows, ends) for ends in (segments.starts, segments.stops)
    )
    closed = Timeline.of(arrays, timeline.first_frames)
    return replace(segments, timeline=closed, starts=starts, stops=stops)
