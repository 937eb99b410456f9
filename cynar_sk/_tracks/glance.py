"""A sample of the steps, and what it shows of each column: recurring values, and jumps."""

from dataclasses import dataclass, replace

import numpy as np

from .._blocks.quantiles import quantile
from .._typing import Array
from .segments import Segments

_WINDOWS, _WINDOW_STEPS = 16, 512
_FEWEST_LEVELS = 12  # with fewer distinct values, it is no surprise if one of them is common
_FAR, _FEWEST_LEAPS = 6.0, 3  # a leap is so many median steps
OUTLYING = 7.0  # in robust standard deviations of a step


@dataclass(frozen=True)
class Glance:
    """Steps from windows placed symmetrically over the data, in the units of X."""

    before: Array
    after: Array
    steps: Array  # an angle's, by the shorter way round
    linked: Array  # whether each step follows on from the last

    @classmethod
    def of(cls, segments: Segments) -> "Glance":
        n, periods = segments.n_steps, segments.periods[:, None]
        size = min(_WINDOW_STEPS * (1 + len(periods) // 50), n // _WINDOWS)
        left = np.arange(_WINDOWS // 2) * (n - size) // (_WINDOWS - 1)
        spans = [(first, first + size) for first in (*left, *(n - size - left[::-1]))]
        raw = replace(segments, periods=np.zeros(len(periods)))
        chunks = [chunk for span in spans for chunk in raw.read(*span)]
        before, after = (np.hstack(ends) for ends in zip(*(c.ends() for c in chunks), strict=True))
        lengths = np.concatenate([chunk.n_steps for chunk in chunks])
        linked = np.ones(lengths.sum(), dtype=bool)
        linked[np.cumsum(lengths) - lengths] = False
        steps = after - before
        if periods.any():
            steps -= periods * np.round(steps / np.where(periods > 0, periods, np.inf))
        return cls(before, after, steps, linked)

    def quanta(self) -> Array:
        """Return the spacing of each column's values if they are rounded, else 0."""
        sizes = np.where(self.steps != 0, np.abs(self.steps), np.inf).min(axis=1)
        moving = np.mean(self.steps != 0, axis=1)
        return np.where((moving > 0) & (moving < 0.99), sizes, 0.0)

    def recurring(self, column: int) -> tuple[list[float], list[float]]:
        """Return the values that stand for lost frames, and those at which the detector clips.

        Both recur far more often than their neighbours. The path leaps to the first kind, or
        finds it in the midst of values that never recur. It walks up to the second.
        """
        before, after, sizes = self.before[column], self.after[column], np.abs(self.steps[column])
        values, counts = np.unique(after, return_counts=True)
        if len(values) < _FEWEST_LEVELS or counts.max() < _FEWEST_LEAPS:
            return [], []
        beside = np.maximum(np.append(0, counts[:-1]), np.append(counts[1:], 0))
        # A rare mark is still the end of a good share of all leaps.
        leapt_to = values.searchsorted(after[sizes > _FAR * quantile(sizes, 0.5)])
        leaps = np.bincount(leapt_to, minlength=len(values))
        common = (counts > 3 * beside + 4) | (leaps >= max(_FEWEST_LEAPS, len(leapt_to) / 5))
        marks, limits = [], []
        for i in sorted(np.flatnonzero(common), key=lambda i: -counts[i])[:3]:
            at, was_at = after == values[i], before == values[i]
            entries, others = sizes[at & ~was_at], sizes[~at & ~was_at & (before != after)]
            if not (len(entries) and len(others)):
                continue
            extreme, often = i in (0, len(values) - 1), len(entries) > 4
            if np.median(entries) > _FAR * np.median(others) or (
                often and not extreme and np.median(counts) == 1
            ):
                marks.append(float(values[i]))
            elif extreme and len(entries) > 2:
                limits.append(float(values[i]))
        return marks, limits

    def only_jumps(self, column: int) -> bool:
        """Whether a column rests at one level or another, apart from white noise."""
        x, d = self.after[column], self.steps[column]
        noise = quantile(np.abs(d), 0.9) / 1.645 / np.sqrt(2)
        if x.std() <= 3 * noise:
            return False
        jumps = np.abs(d) > OUTLYING * np.sqrt(2) * noise
        piece = np.cumsum(jumps | ~self.linked) - 1
        sizes = np.bincount(piece)
        levels = np.bincount(piece, x - x[0]) / sizes
        within = np.sum((x - x[0] - levels[piece]) ** 2) / max(len(x) - len(sizes), 1)
        if within > 1.5 * noise**2 + 1e-20 * x.var() or np.median(sizes[piece]) < 10:
            return False
        if not jumps.any():  # they fell between the windows, most of which must then agree
            return bool(np.median(np.abs(np.diff(levels))) <= noise / 2)
        # A coordinate in coarse pixels rests too, but flickers as it crosses from one to the next.
        at = np.flatnonzero(jumps)
        return bool(np.sum((np.diff(at) <= 2) & (d[at[1:]] * d[at[:-1]] < 0)) < 0.25 * len(at))
