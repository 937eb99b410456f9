"""Motion that all tracks share: a stage that wanders under beads filmed together."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from .._tracks.segments import Segments
from .._typing import Array
from .sums import Sums

_FEWEST_TOGETHER, _MOST_ALONE = 3, 0.1  # tracks in a frame; the share of steps with fewer
_MOST_VALUES = 1 << 22
_FALSE_ALARM, _MARGIN = 1e-5, 1.1  # the margin is for steps with heavy tails
_PARTS, _STEADY = 10, 6.0  # a flow is steady if it is so many errors of the parts' mean


@dataclass(frozen=True, eq=False)
class CommonMotion:
    """The mean path of all tracks, but for any steady flow, against the frame."""

    path: Array
    flow: Array  # per frame
    flow_covariance: Array  # the wander's own mean step cannot be told from the flow
    scale: float  # restores the part of each track's own motion that the mean takes with it
    excess: float  # how many times the mean moves more than it would by chance

    @property
    def hidden_speed(self) -> float:
        """About the fastest flow, per frame, that would be taken for part of the wander."""
        return _STEADY * float(np.sqrt(np.diag(self.flow_covariance).max()))

    def __call__(self, segments: Segments, start: int, stop: int) -> Array:
        timeline, rows = segments.timeline, np.arange(start, stop)
        track = np.clip(timeline.recording_of(rows), 0, len(timeline.arrays) - 1)
        frame = np.clip(_frames(segments, rows, track), 0, self.path.shape[1] - 1)
        x, flown = segments.positions(start, stop), self.flow[:, None] * frame
        # Scaling an angle would break its period.
        scale = np.where(segments.periods > 0, 1.0, self.scale)[:, None]
        return x - flown - scale * (x - flown - self.path[:, frame])


def find_common_motion(segments: Segments, sums: Sums) -> CommonMotion | None:
    """Return it if the steps of different tracks go together, over any of several durations."""
    timeline, n = segments.timeline, len(segments.columns)
    firsts = timeline.first_frames - timeline.first_frames.min()
    n_frames = int((firsts + np.diff(timeline.offsets)).max())
    if len(timeline.arrays) < _FEWEST_TOGETHER or n_frames * n > _MOST_VALUES:
        return None
    totals, counts = np.zeros((n, n_frames)), np.zeros(n_frames)
    for chunk in segments.chunks(1):
        rows = chunk.rows_of(np.arange(chunk.n_steps.sum()))
        frame = _frames(segments, rows, chunk.step_recordings())
        counts += np.bincount(frame, minlength=n_frames)
        totals += [np.bincount(frame, steps, n_frames) for steps in chunk.steps()]
    shared = counts >= _FEWEST_TOGETHER
    if counts[~shared].sum() > _MOST_ALONE * counts.sum():
        return None
    mean = totals.sum(axis=1) / counts.sum()
    excess = _excess(
        (totals - mean[:, None] * counts)[:, shared] / np.sqrt(counts[shared]), sums, mean
    )
    if not excess:
        return None
    steps = np.where(shared, totals / np.maximum(counts, 1), mean[:, None])
    parts = np.array_split(steps[:, shared], min(_PARTS, shared.sum()), axis=1)
    means = np.array([part.mean(axis=1) for part in parts])
    covariance = np.atleast_2d(np.cov(means.T)) / len(parts)
    steady = np.abs(means.mean(axis=0)) > _STEADY * np.sqrt(np.diag(covariance))
    flow = mean * steady.any()
    path = np.cumsum(steps - flow[:, None], axis=1) - (steps - flow[:, None])
    to_columns = np.linalg.inv(np.asarray(segments.basis))
    scale = (1 - shared.sum() / counts.sum()) ** -0.5
    few_parts = stdtrit(len(parts) - 1, 0.975) / ndtri(0.975)
    covariance = few_parts**2 * to_columns @ covariance @ to_columns.T
    return CommonMotion(to_columns @ path, to_columns @ flow, covariance, float(scale), excess)


def _frames(segments: Segments, rows: Array, track: Array) -> Array:
    timeline = segments.timeline
    return (
        rows - timeline.offsets[track] + timeline.first_frames[track] - timeline.first_frames.min()
    )


def _excess(common: Array, sums: Sums, mean: Array) -> float:
    """Return how far the pooled steps move beyond one track's, if beyond doubt, else 0."""
    K = sums.step_curve.values - mean @ mean
    squared = 2 * np.cumsum(np.cumsum(K) - K[0] / 2)  # displacement of a track, at lags 1, 2, ...
    worst = 0.0
    for width in 4 ** np.arange(6):
        if (n := common.shape[1] // width) < 4 or width > len(K) // 2 or squared[width - 1] <= 0:
            break
        moves = common[:, : n * width].reshape(len(common), n, width).sum(axis=2)
        ratio = float(np.sum(moves**2) / n / squared[width - 1])
        worst = max(worst, ratio * (ratio > _MARGIN * chdtri(n, _FALSE_ALARM) / n))
    return worst
