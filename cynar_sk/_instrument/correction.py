"""Undo what the instrument did, and return the sums of what is left."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import eigh

from .._fields.short_time import fewest_lags
from .._results.findings import Finding, NoEstimate, too_short
from .._tracks.screening import Screened
from .._tracks.segments import Correction, Segments
from .._typing import Array
from .centres import Centres, find_centres
from .common_motion import CommonMotion, find_common_motion
from .drift import Trend, find_trend
from .first_lag import CLEAN_FIRST_LAG, first_usable_lag
from .high_pass import HighPass, find_high_pass
from .interpolation import find_interpolated
from .lines import Lines, find_lines
from .sums import Sums, collect
from .wrapping import find_wrapping

_LONGEST_REACH = 8  # beyond it, averaging samples is cheaper than skipping lags
_NOISE_CORRELATION = 0.37  # of consecutive steps, when noise is 1.4 diffusive steps squared
_LEAST_MOTION = 1e-7
_FEWEST_AVERAGES, _PLENTY_OF_STEPS, _ROUNDS = 1000, 200_000, 4


@dataclass(frozen=True)
class Corrections:
    """What the user chose of them."""

    first_lag: int | None = None
    remove_lines: bool = True
    remove_drift: bool = True


@dataclass(frozen=True)
class Corrected:
    """Segments with every correction in place, their sums, and a record of what was done."""

    segments: Segments
    sums: Sums
    n_rings: int
    first_lag: int = CLEAN_FIRST_LAG
    smooth: bool = True  # whether the curve does become smooth at `first_lag`
    before_averaging: Sums | None = None
    n_breaks: int = 0
    n_interpolated: int = 0
    lines: Lines | None = None
    line_steps: Array | None = None  # the covariance that removing them took from the steps
    resonance: float | None = None  # in cycles per row
    trend: Trend | None = None
    counts_drift: bool = False  # whether what the trend dissipates belongs to σ
    common: CommonMotion | None = None
    centres: Centres | None = None
    wrapped: dict[str, float] = field(default_factory=dict)  # the period, by column
    high_pass: HighPass | None = None
    memoryless: Finding | None = None  # if consecutive rows are uncorrelated

    @property
    def row_sums(self) -> Sums:
        """The sums of single rows."""
        return self.before_averaging or self.sums

    @property
    def first_row(self) -> int:
        """The first clean lag, in rows."""
        return (self.first_lag - 1) * self.segments.factor + 1

    def mean_row_step(self) -> Array:
        """Return the mean step between rows, in the units of X."""
        return np.linalg.solve(np.asarray(self.segments.basis), self.row_sums.mean_step)

    def row_steps(self) -> Array:
        """Return the covariance of the steps between rows, in the units of X."""
        to_columns = np.linalg.inv(np.asarray(self.segments.basis))
        return to_columns @ _moments(self.row_sums)[0][0] @ to_columns.T

    def flow_variance(self, D: Array) -> float:
        """Return the variance that a wandering stage gives v·D⁻¹v, for the flow v per row.

        All tracks share this error, so their scatter does not show it.
        """
        if self.common is None:
            return 0.0
        slope = 2 * np.linalg.solve(D, self.mean_row_step())
        return float(slope @ self.common.flow_covariance @ slope)

    def with_segments(self, segments: Segments, first_lag: int = CLEAN_FIRST_LAG) -> "Corrected":
        """Return it with these segments, summed anew."""
        n_lags = _fitted_lags(segments, first_lag)
        sums = collect(segments, len(self.sums.counts), n_lags, self.n_rings)
        return replace(self, segments=segments, sums=sums, first_lag=first_lag)

    def subtracting(self, correction: Correction) -> "Corrected":
        corrections = (*self.segments.corrections, correction)
        return self.with_segments(replace(self.segments, corrections=corrections))


def _fitted_lags(segments: Segments, first_lag: int) -> int:
    """Return how many lag matrices to sum: spare ones where they are cheap and may be needed."""
    fewest = fewest_lags(first_lag)
    needed = first_lag > CLEAN_FIRST_LAG or segments.n_steps < _PLENTY_OF_STEPS
    return 4 * fewest - 3 * first_lag if needed and len(segments.columns) <= 6 else fewest


def correct(screened: Screened, n_blocks: int, wanted: Corrections) -> Corrected:
    """Cut at breaks, remove lines and drift, average strong noise and skip filtered lags."""
    state = _without_lines(_without_breaks(screened, n_blocks), wanted.remove_lines)
    _require_motion(state.sums)
    state = _without_moving_centres(state, wanted.remove_drift)
    _require_motion(state.sums)
    if memoryless := _lack_of_memory(state.sums, state.n_rings):
        return replace(state, memoryless=memoryless)
    state = replace(state, high_pass=None if state.trend or state.common else _high_pass(state))
    if (given_lag := wanted.first_lag) is None:
        return _past_spoilt_lags(state)
    _require_lags(state.sums, given_lag)
    return state.with_segments(state.segments, given_lag) if given_lag > CLEAN_FIRST_LAG else state


def _without_breaks(screened: Screened, n_blocks: int) -> Corrected:
    segments, n_rings = screened.segments, screened.n_rings
    n_lags = _fitted_lags(segments, CLEAN_FIRST_LAG)
    sums = collect(segments, n_blocks, n_lags, n_rings, screened.mean_step)
    filled = find_interpolated(segments, sums.samples.kick, screened.quantum)
    n_filled = len(np.union1d(filled, filled + 1))
    wrapped = {screened.names[i]: period for i, period in find_wrapping(segments, sums).items()}
    state = Corrected(
        segments, sums, n_rings, n_breaks=len(sums.breaks), n_interpolated=n_filled, wrapped=wrapped
    )
    cuts = np.concatenate([sums.breaks, filled])
    return state.with_segments(segments.without_steps(cuts)) if len(cuts) else state


def _without_lines(state: Corrected, remove: bool) -> Corrected:
    before, positions = _moments(state.sums)
    lines, resonance = find_lines(state.segments, float(np.trace(positions)))
    if lines and remove:
        state = state.subtracting(lines)
        state = replace(state, line_steps=before[0] - _moments(state.sums)[0][0])
    return replace(state, lines=lines, resonance=resonance)


def _without_moving_centres(state: Corrected, remove_drift: bool) -> Corrected:
    """Bring every track to one centre. A trend goes even if it counts: fields move with it."""
    if remove_drift and (common := find_common_motion(state.segments, state.sums)):
        state = replace(state.subtracting(common), common=common)
    if trend := find_trend(state.segments, state.sums.samples, state.n_rings):
        state = replace(state.subtracting(trend), trend=trend, counts_drift=not remove_drift)
    if centres := find_centres(state.segments, state.sums, state.n_rings):
        state = replace(state, segments=state.segments.without_recordings(centres.unknown))
        state = replace(state.subtracting(centres), centres=centres)
    return state


def _high_pass(state: Corrected) -> HighPass | None:
    (K, C), tiles = _moments(state.sums), state.sums.tiles
    plain = slice(len(C) - state.n_rings)
    to_columns = np.linalg.inv(np.asarray(state.segments.basis))[plain]
    steps, next_steps, positions = (np.sum(to_columns @ M * to_columns, 1) for M in (*K[:2], C))
    spans, gaps = state.segments.lattice.lengths, state.segments.lattice.gaps()
    rows_per_tile = spans.sum() / tiles.shape[1]
    # Each stretch is missing its neighbours, which acts like one wrong row, and each gap within
    # it has lost a Brownian bridge.
    seams = 2 * positions * (len(spans) - 1) + steps * np.sum(gaps**3.0) / 12
    noise = 2 * np.maximum(-next_steps, 0) + steps / 20 + seams / spans.sum()
    return find_high_pass(to_columns @ tiles, rows_per_tile, steps / (2 * positions), noise)


def _past_spoilt_lags(state: Corrected) -> Corrected:
    """Average samples until noise and filters reach only a few lags, and find the first after."""
    for attempt in range(_ROUNDS + 1):
        first_lag = first_usable_lag(state.sums, state.n_rings)
        factor = _averaging(state.segments, state.sums, first_lag, state.n_rings)
        if factor == 1 or attempt == _ROUNDS:
            break
        state = replace(state, before_averaging=state.row_sums)
        state = state.with_segments(replace(state.segments, factor=state.segments.factor * factor))
        _require_motion(state.sums)
    if first_lag is None or first_lag + 3 > state.sums.pairs.shape[1]:
        return replace(state, smooth=False)
    return state.with_segments(state.segments, first_lag) if first_lag > CLEAN_FIRST_LAG else state


def _moments(sums: Sums) -> tuple[Array, Array]:
    """Return the symmetrised step covariances at the first lags, and the position covariance."""
    K = sums.step_covariances(3)
    K = (K + K.swapaxes(1, 2)) / 2 - np.outer(sums.mean_step, sums.mean_step)
    return K, sums.x_covariance + K[0] / 4


def _decay(sums: Sums, n_rings: int) -> tuple[Array, Array]:
    """Return the correlation of positions one and two samples apart, along principal axes."""
    K, C = _moments(sums)
    plain = slice(len(C) - n_rings)
    loss, axes = eigh(K[0][plain, plain] / 2, C[plain, plain])
    second = np.einsum("ia,ij,ja->a", axes, (K[0] + K[1])[plain, plain], axes)
    return 1 - loss, 1 - second


def _require_motion(sums: Sums) -> None:
    """Steps have unit covariance in this basis, unless the corrections took all of them."""
    if (least := float(np.linalg.eigvalsh(_moments(sums)[0][0])[0])) < _LEAST_MOTION:
        message = "Apart from rare jumps or a pure oscillation, a column does not move."
        advice = "Leave out columns that hold a state, a trigger or a command."
        raise NoEstimate(Finding("singular_diffusion", least, message, advice))


def _lack_of_memory(sums: Sums, n_rings: int) -> Finding | None:
    if n_rings:
        return None
    memory = float(_decay(sums, 0)[0].max())
    if memory < max(0.05, (4 + 2 * np.sqrt(sums.x.shape[1])) / np.sqrt(sums.counts.sum())):
        message = (
            f"Consecutive rows are uncorrelated ({memory:.2f}): they are not in time order, "
            "or the sampling is far slower than the motion."
        )
        advice = "Sort the rows by time and do not shuffle them; otherwise record faster."
        return Finding("not_time_ordered", memory, message, advice)
    return None


def _require_lags(sums: Sums, first_lag: int) -> None:
    if sums.pairs.shape[1] < first_lag + 3:
        raise too_short(
            sums.pairs.shape[1], first_lag + 3, f"usable lags for first_lag={first_lag}"
        )


def _averaging(segments: Segments, sums: Sums, first_lag: int | None, n_rings: int) -> int:
    """Return how many samples to average, so that noise and filters reach only a few lags."""
    K, _ = _moments(sums)
    n = sums.counts.sum()
    wanted = 1.0
    if (correlation := float(eigh(-K[1], K[0], eigvals_only=True).max())) > _NOISE_CORRELATION:
        # Averaging b samples divides the ratio of noise to a diffusive step squared by b².
        ratio = correlation / max(1 - 2 * correlation, 3 / np.sqrt(n))
        wanted = np.ceil(np.sqrt(2 * ratio))
    if first_lag and first_lag > _LONGEST_REACH:
        wanted = max(wanted, np.ceil(first_lag / (_LONGEST_REACH - 2)))
    if wanted > 1 and n_rings < len(K[0]):
        one, two = _decay(sums, n_rings)
        fastest = np.max(1 - two / np.maximum(one, 1e-3)) - 3 / np.sqrt(n)
        wanted = min(wanted, 0.25 / max(fastest, 1e-9))
    return max(int(min(wanted, n / _FEWEST_AVERAGES, segments.typical_length / 12)), 1)
