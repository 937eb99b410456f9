"""Recover frame numbers and the true time step from time stamps."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._typing import Array

_WINDOW = 25
_EXACT = 0.02  # of a step
_MOST_JITTER, _MOST_WANDER = 0.33, 0.3  # root mean square, and largest local mean, in steps
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Clock:
    """`ticks` holds the frames between each row and the next: 1, more at a gap, 0 at a repeat."""

    ticks: Array
    dt: float
    note: str = ""


def even_step(stamps: Array) -> float | None:
    """Return the step if every row follows the last by it, reading only a chunk at a time."""
    step = float(stamps[-1] - stamps[0]) / max(len(stamps) - 1, 1)
    for start in range(0, len(stamps) - 1, _CHUNK):
        steps = np.diff(stamps[start : start + _CHUNK + 1]).astype(float)
        if not (np.abs(steps - step) < _EXACT * step).all():
            return None
    return step


def read_clock(stamps: Array, same: Array) -> Clock:
    """Return the regular clock behind sorted stamps. `same` is False where the track changes."""
    gaps = np.diff(stamps)
    positive = gaps[same & (gaps > 0)]
    if not len(positive):
        return Clock(np.zeros(len(gaps), dtype=int), np.nan)
    usual = float(np.quantile(positive, 0.25, method="lower"))
    usual = float(positive[np.abs(positive - usual) < 0.3 * usual].mean())
    ticks = np.round(gaps / usual).astype(np.int64)
    slip = np.abs(gaps / usual - ticks)[same & (ticks < 10)]
    exact = (
        Clock(ticks, fit_step(stamps, ticks, same)[0])
        if _rms(slip) < 2 * _EXACT and slip.max() < 0.3
        else None
    )
    odd = int(np.sum(same & (ticks != 1)))
    if exact and odd < max(5, 0.02 * same.sum()):
        return exact
    # Stamps that are rounded more coarsely than the step repeat, or skip, in an even pattern.
    after_repeat = gaps[1:][(gaps[:-1] == 0) & (gaps[1:] > 0) & same[1:]]
    resolution = float(np.median(after_repeat)) if len(after_repeat) else 0.0
    joined = same & (gaps < 2.6 * max(resolution, float(np.median(positive))))
    if joined.mean() > 0.95 * same.mean():
        rows = np.where(joined, 1, np.maximum(ticks, 2))
        if clock := _regular(stamps, rows, joined, resolution):
            return clock
    if clock := exact or _regular(stamps, _tracked(stamps, same, positive), same, 0.0):
        return clock
    least, low, middle, high, most = np.quantile(gaps[same], [0, 0.05, 0.5, 0.95, 1])
    raise ValueError(
        f"its sampling is irregular: time steps run from {least:.4g} to {most:.4g}, with median "
        f"{middle:.4g} and 90 % between {low:.4g} and {high:.4g}. The method needs a regular "
        "clock. If only the stamps are at fault, ignore them with time=False (--time none) and "
        "give dt."
    )


def fit_step(stamps: Array, ticks: Array, same: Array) -> tuple[float, Array]:
    """Regress stamps on frames, with an offset for each stretch. Return the slope and residuals."""
    linked = same & (ticks < 10)
    stretch = np.concatenate([[0], np.cumsum(~linked)])
    frames = np.concatenate([[0], np.cumsum(np.where(linked, ticks, 0))]).astype(float)
    sizes = np.bincount(stretch)
    k, t = (v - (np.bincount(stretch, v) / sizes)[stretch] for v in (frames, stamps))
    step = float(k @ t / (k @ k)) if k.any() else np.nan
    return step, t - step * k


def _regular(stamps: Array, ticks: Array, same: Array, resolution: float) -> Clock | None:
    """Accept these frames if the stamps only scatter about a straight line through them."""
    step, residuals = fit_step(stamps, ticks, same)
    scale = max(step, resolution)
    window = min(int(_WINDOW * scale / step), len(stamps)) if step > 0 else 1
    wander = np.abs(uniform_filter1d(residuals, window)).max()
    if not (step > 0 and _rms(residuals) < _MOST_JITTER * scale and wander < _MOST_WANDER * scale):
        return None
    size = _rms(residuals) / step
    note = f"Time stamps are rounded or jitter, by {size:.2g} steps, on a regular clock."
    return Clock(ticks, step, note)


def _tracked(stamps: Array, same: Array, positive: Array) -> Array:
    """Return ticks by following the phase of the clock, which single late stamps do not upset."""
    step = float(np.median(positive))
    for _ in range(3):
        near = positive[np.abs(positive - step) <= 0.55 * step]
        step = float(near.mean()) if len(near) else step
    cycles = np.concatenate([[0], np.cumsum(np.where(same, np.diff(stamps) / step, 1))])
    phasor = np.exp(2j * np.pi * cycles)
    local = uniform_filter1d(phasor.real, _WINDOW // 2) + 1j * uniform_filter1d(
        phasor.imag, _WINDOW // 2
    )
    ticks = np.diff(np.round(cycles - np.unwrap(np.angle(local)) / (2 * np.pi))).astype(np.int64)
    # Stamps at random times also fall on some lattice, but with many on the same frame.
    return ticks if np.mean(ticks[same] < 1) < 0.01 else np.zeros_like(ticks)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
