"""An angle or a periodic box that was not declared: its breaks lead from one end to the other."""

import numpy as np

from .._tracks.segments import Segments
from .sums import Sums

_FEWEST, _MOST_READ = 3, 60
_NEAR = 6.0  # steps from an end
_USUAL_PERIODS = (2 * np.pi, np.pi, 360.0, 180.0)


def find_wrapping(segments: Segments, sums: Sums) -> dict[int, float]:
    """Return the period of each column that wraps, by its place among the segments' columns."""
    if len(sums.breaks) < _FEWEST:
        return {}
    rows = sums.breaks[:: 1 + len(sums.breaks) // (_MOST_READ * len(segments.columns))]
    ends = np.sort([segments.positions(row, row + 2) for row in rows.tolist()], axis=2)
    to_columns = np.linalg.inv(np.asarray(segments.basis))
    x, near = to_columns @ sums.samples.x, _NEAR * np.linalg.norm(to_columns, axis=1)
    low, high = x.min(axis=1), x.max(axis=1)
    across = (ends[..., 0] < low + near) & (ends[..., 1] > high - near) & (high - low > 3 * near)
    # A glitch overshoots the range, and a wrap stays inside it.
    across &= (ends[..., 0] > low - near / 2) & (ends[..., 1] < high + near / 2)
    large = np.sum(np.diff(ends)[..., 0] > (high - low) / 2, axis=0)
    periods = {}
    for i in np.flatnonzero(across.sum(axis=0) >= np.maximum(_FEWEST, 0.8 * large)):
        period = ends[across[:, i], i, 1].max() - ends[across[:, i], i, 0].min()
        period = max(period, high[i] - low[i])
        periods[int(i)] = usual_period(period, 1e-3 * period, near[i] / _NEAR)
    return periods


def usual_period(period: float, below: float, above: float) -> float:
    """Return the period of an angle, if there is one within these distances, else `period`."""
    return float(next((p for p in _USUAL_PERIODS if -below < p - period < above), period))


def period_advice(periods: dict[str, float]) -> str:
    """Return the argument and the flag that declare these periods, given by column."""
    listed = ", ".join(
        f"{name if name.isdigit() else repr(name)}: {p:.6g}" for name, p in periods.items()
    )
    name, period = next(iter(periods.items()))
    return f"Pass period={{{listed}}} (--period {name}={period:.6g})."
