"""Windows of three positions, (x[t − ℓ], x[t], x[t + ℓ]), for lags ℓ = 1, 2, 4, ..."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._blocks.lags import ranges
from .._tracks.segments import Chunk, Segments
from .._typing import Array

N_BLOCKS = 40
_WINDOWS_PER_BLOCK = 4  # side by side, at the longest lag
_LONGEST_LAG = 4096
_MOST_WINDOWS, _MOST_VALUES, _FEWEST_WINDOWS = 1 << 16, 1 << 17, 200
_LEAST_BUDGET = 1 << 12


@dataclass(frozen=True)
class Windows:
    """The windows of one lag, in time order along the last axis."""

    lag: int
    middle: Array
    local: Array  # the middle less the mean of its block and recording
    ahead: Array  # x[t + ℓ] − x[t]
    behind: Array  # x[t − ℓ] − x[t]
    onward: Array  # the step that follows the window
    block: Array


def gather(segments: Segments, shortest: int, flow: Array) -> list[Windows]:
    """Return evenly thinned windows from `shortest` on. They span gaps, but no two recordings.

    A steady `flow`, per row, is taken out of the local level, which would otherwise tell a window
    which way the rest of its track went.
    """
    n = segments.n_steps
    longest = min(n // (2 * N_BLOCKS * _WINDOWS_PER_BLOCK), segments.chunk_size // 8, _LONGEST_LAG)
    lags = [lag for lag in (shortest << i for i in range(13)) if lag <= max(longest, shortest)]
    most = np.clip(_MOST_VALUES // len(segments.columns), _LEAST_BUDGET, _MOST_WINDOWS)
    parts: dict[int, list[tuple[Array, ...]]] = {lag: [] for lag in lags}
    done = 0
    for chunk in segments.chunks(1):
        block = done + np.arange(chunk.x.shape[1]) * chunk.n_steps.sum() // chunk.x.shape[1]
        strides = [max(lag // 2, -(-n // int(most))) for lag in lags]
        cut = _cut(chunk, block * N_BLOCKS // n, lags, strides, flow)
        for lag, part in zip(lags, cut, strict=True):
            parts[lag].append(part)
        done += int(chunk.n_steps.sum())
    joined = (Windows(lag, *map(np.hstack, zip(*parts.pop(lag), strict=True))) for lag in lags)
    return [windows for windows in joined if len(windows.block) >= _FEWEST_WINDOWS]


@cache
def _phases() -> Array:
    return np.random.default_rng(0).random(1 << 18)


def _cut(
    chunk: Chunk, block: Array, lags: list[int], strides: list[int], flow: Array
) -> list[tuple[Array, ...]]:
    x, lengths = chunk.x, chunk.n_steps + 1
    recording = np.repeat(chunk.recordings, lengths)
    # Where each sample lies in time, and which sample, if any, lies at each time.
    firsts = chunk.starts - chunk.starts[0]
    times = ranges(firsts, lengths) + lags[-1]
    sample_at = np.full(times[-1] + lags[-1] + 2, -1)
    sample_at[times] = np.arange(len(times))
    edges = np.flatnonzero(np.diff(block + recording, prepend=-1))
    level = x - flow[:, None] * times if flow.any() else x
    means = np.add.reduceat(level, edges, axis=1) / np.diff(edges, append=len(times))
    parts = []
    for lag, stride in zip(lags, strides, strict=True):
        # An even stride would keep step with tracks of equal length, and favour one end of each.
        at = np.arange(0, len(times) - stride + 1, stride)
        at += (_phases()[: len(at)] * stride).astype(int) if stride > 1 else 0
        before, after, beyond = (sample_at[times[at] + shift] for shift in (-lag, lag, lag + 1))
        whole = (before >= 0) & (after >= 0) & (recording[before] == recording[after])
        at, before, after, beyond = (index[whole] for index in (at, before, after, beyond))
        beyond = np.where((beyond >= 0) & (recording[beyond] == recording[after]), beyond, after)
        middle, end = x.take(at, axis=1), x.take(after, axis=1)
        local = level.take(at, axis=1) - means.take(np.searchsorted(edges, at, "right") - 1, axis=1)
        changes = (end - middle, x.take(before, axis=1) - middle, x.take(beyond, axis=1) - end)
        parts.append((middle, *(a.astype(np.float32) for a in (local, *changes)), block[at]))
    return parts
