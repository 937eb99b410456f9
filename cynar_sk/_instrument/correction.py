"""Undo what the instrument did, and return the sums of what is left."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from .._fields.short_time import fewest_lags
from .._results.findings import Finding, NoEstimate, too_short
from .._tracks.screening import Screened
from .._tracks.segments import Segments
from .._typing import Array
from .drift import Trend, find_trend
from .first_lag import CLEAN_FIRST_LAG, first_usable_lag
from .interpolation import find_interpolated
from .lines import Lines, find_lines, without_lines
from .sums import Sums, collect

_LONGEST_REACH = 8  # beyond it, averaging samples is cheaper than skipping lags
_NOISE_CORRELATION = 0.37  # of consecutive steps, when noise is 1.4 diffusive steps squared
_LEAST_MOTION = 1e-7
_FEWEST_AVERAGES, _PLENTY_OF_STEPS, _ROUNDS = 1000, 200_000, 4


@dataclass(frozen=True)
class Corrected:
    """Segments with every correction in place, their sums, and a record of what was done."""

    segments: Segments
    sums: Sums
    first_lag: int
    smooth: bool  # whether the curve does become smooth at `first_lag`
    raw_steps: Array  # covariance of the steps before any averaging, in the units of X
    n_breaks: int
    n_interpolated: int
    lines: Lines | None
    resonance: float | None  # in cycles per row
    trend: Trend | None


def _fitted_lags(segments: Segments, first_lag: int) -> int:
    """Return how many lag matrices to sum: spare ones where they are cheap and may be needed."""
    fewest = fewest_lags(first_lag)
    needed = first_lag > CLEAN_FIRST_LAG or segments.n_steps < _PLENTY_OF_STEPS
    return 4 * fewest - 3 * first_lag if needed and len(segments.columns) <= 6 else fewest


def correct(
    screened: Screened, n_blocks: int, given_lag: int | None, remove_lines: bool
) -> Corrected:
    """Cut at breaks, remove lines and drift, average strong noise and skip filtered lags."""

    def sum_up(segments: Segments, first_lag: int = CLEAN_FIRST_LAG) -> Sums:
        sums = collect(segments, n_blocks, _fitted_lags(segments, first_lag), screened.n_rings)
        _require_motion(sums)
        return sums

    segments = screened.segments
    n_matrices = _fitted_lags(segments, CLEAN_FIRST_LAG)
    sums = collect(segments, n_blocks, n_matrices, screened.n_rings, screened.mean_step)
    n_breaks = len(sums.breaks)
    filled = find_interpolated(segments, sums.samples.kick, screened.quantum)
    if n_breaks or len(filled):
        segments = segments.without_steps(np.concatenate([sums.breaks, filled]))
    lines, resonance = find_lines(segments, float(np.trace(_moments(sums)[1])))
    if lines and remove_lines:
        segments = without_lines(segments, lines)
    if segments is screened.segments:
        _require_motion(sums)
    else:
        sums = sum_up(segments)
    if trend := find_trend(segments, sums.samples, screened.n_rings):
        segments = replace(segments, corrections=(*segments.corrections, trend))
        sums = sum_up(segments)
    _require_memory(sums, screened.n_rings)
    to_columns = np.linalg.inv(np.asarray(segments.basis))
    raw_steps = to_columns @ _moments(sums)[0][0] @ to_columns.T
    for attempt in range(_ROUNDS + 1):
        if first_lag := given_lag:
            _require_lags(sums, first_lag)
            break
        first_lag = first_usable_lag(sums, screened.n_rings)
        factor = _averaging(segments, sums, first_lag, screened.n_rings)
        if factor == 1 or attempt == _ROUNDS:
            break
        segments = replace(segments, factor=segments.factor * factor)
        sums = sum_up(segments)
    if first_lag and first_lag + 3 > sums.pairs.shape[1]:
        first_lag = None
    if first_lag and first_lag > CLEAN_FIRST_LAG:
        sums = sum_up(segments, first_lag)
    usable, smooth = first_lag or CLEAN_FIRST_LAG, first_lag is not None
    n_filled = len(np.union1d(filled, filled + 1))
    faults = (n_breaks, n_filled, lines, resonance, trend)
    return Corrected(segments, sums, usable, smooth, raw_steps, *faults)


def _moments(sums: Sums) -> tuple[Array, Array]:
    """Return the symmetrised step covariances at the first lags, and the position covariance."""
    n = sums.counts.sum()
    mean_step, mean = sums.d.sum(axis=0) / n, sums.x.sum(axis=0) / n
    K = sums.step_covariances(3)
    K = (K + K.swapaxes(1, 2)) / 2 - np.outer(mean_step, mean_step)
    return K, sums.xx.sum(axis=0) / n - np.outer(mean, mean) + K[0] / 4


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


def _require_memory(sums: Sums, n_rings: int) -> None:
    if n_rings:
        return
    memory = float(_decay(sums, 0)[0].max())
    if memory < max(0.05, (4 + 2 * np.sqrt(sums.x.shape[1])) / np.sqrt(sums.counts.sum())):
        message = (
            f"Consecutive rows are uncorrelated ({memory:.2f}): they are not in time order, "
            "or the sampling is far slower than the motion."
        )
        advice = "Sort the rows by time and do not shuffle them; otherwise record faster."
        raise NoEstimate(Finding("not_time_ordered", memory, message, advice))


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
