"""Narrow spectral lines (mains, vibration): find them, and cut them back to the local level."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import gammainccinv

from .._data.segments import Segments, weighted_median
from .._typing import Array

_LONGEST_FRAME, _SHORTEST_FRAME = 1 << 14, 1 << 7
_MOST_VALUES = 1 << 18
_LOWEST_BIN, _CORE = 12, 2
_FALSE_ALARM = 1e-4
# A line is as narrow as the window allows, or 2 % of its frequency. Wider peaks are dynamics.
_WIDTH_BINS, _WIDTH_FRACTION = 2.5, 0.02
_ROUNDS = 3


@dataclass(frozen=True)
class Lines:
    """Lines in the spectrum of the steps, strongest first."""

    frequencies: Array  # cycles per sample
    step_share: float  # of the variance of the steps
    position_variance: float  # in the basis of the segments
    gain: Array  # of the filter that removes them, at each frequency of a frame

    def __call__(self, segments: Segments, start: int, stop: int) -> Array:
        """Return the lines' part of the positions in these rows."""
        half = len(self.gain) - 1
        steps, real = segments.timed_steps(start - half, stop + half - 1)
        omega = np.pi * np.arange(1, half + 1) / half
        # Band-pass and integrate in one kernel; steps lie half a sample after their row.
        response = np.concatenate([[0], (1 - self.gain[1:]) / (1 - np.exp(-1j * omega))])
        kernel = np.roll(fft.irfft(response), half)
        window = np.hanning(2 * half) ** 4
        coverage = _convolve(real, window / window.sum())
        return _convolve(steps, kernel) / np.maximum(coverage, 0.5)


def find_lines(segments: Segments) -> Lines | None:
    """Return the lines in the steps, if there are any."""
    recording = weighted_median(np.diff(segments.timeline.offsets))
    size = 1 << int(np.log2(min(_LONGEST_FRAME, segments.n_steps // 8, recording)))
    if size < _SHORTEST_FRAME:
        return None
    power, shape = _spectrum(segments, size)
    gain, peaks = _notches(power, shape)
    if not len(peaks):
        return None
    removed = power * (1 - gain**2)
    to_position = 4 * np.sin(np.pi * np.arange(1, len(power)) / size) ** 2
    lines = Lines(
        frequencies=peaks[np.argsort(-removed[peaks])] / size,
        step_share=float(removed.sum() / power.sum()),
        position_variance=float(2 * np.sum(removed[1:] / to_position) / size),
        gain=gain,
    )
    for _ in range(_ROUNDS - 1):  # a very strong line leaves a remnant
        gain, peaks = _notches(*_spectrum(without_lines(segments, lines), size))
        if not len(peaks):
            break
        lines = replace(lines, gain=lines.gain * gain)
    return lines


def without_lines(segments: Segments, lines: Lines) -> Segments:
    return replace(segments, corrections=(*segments.corrections, lines))


def _spectrum(segments: Segments, size: int) -> tuple[Array, float]:
    """Return Welch's spectrum of the steps, summed over coordinates, and its gamma shape."""
    n, n_columns = segments.n_steps, len(segments.columns)
    half = int(np.clip(_MOST_VALUES // (2 * size * n_columns), 1, min(n // size - 1, 32)))
    left = np.arange(half) * (n - size) // (2 * half - 1)
    window = np.hanning(size).astype(np.float32)
    power, weight = np.zeros(size // 2 + 1), 0.0
    firsts = np.concatenate([segments.row_of(left), segments.row_of(n - 1 - left) + 1 - size])
    for start in firsts:
        steps, real = segments.timed_steps(int(start), int(start) + size)
        white = (segments.basis @ steps).astype(np.float32)
        white -= real * (white.sum(axis=1, keepdims=True) / max(real.sum(), 1))
        power += (np.abs(fft.rfft(white * window)) ** 2).sum(axis=0)
        weight += float(np.sum(window**2 * real))
    return power / weight, 0.9 * len(firsts) * n_columns


def _notches(power: Array, shape: float) -> tuple[Array, Array]:
    """Return the gain that flattens the narrow peaks, and their bins."""
    threshold = max(1.3 * gammainccinv(shape, _FALSE_ALARM / len(power)) / shape, 1.5)
    mirrored = np.concatenate([power, power[-2:0:-1]])
    gain, peaks = np.ones(len(power)), []
    for peak in _candidates(mirrored, len(power), threshold):
        side = int(np.clip(peak // 4, 6, 48))
        below = mirrored[peak - _CORE - side : peak - _CORE]
        above = mirrored[peak + _CORE + 1 : peak + _CORE + side + 1]
        floor = max(np.median(below), np.median(above))
        if gain[peak] < 1 or power[peak] < threshold * floor:
            continue
        low = peak - _CORE - _leading(below[::-1] > 2 * floor)
        high = peak + _CORE + 1 + _leading(above > 2 * floor)
        width = np.sum(mirrored[low:high] - floor) / (power[peak] - floor)
        if width <= max(_WIDTH_BINS, _WIDTH_FRACTION * peak):
            bins = np.arange(low, min(high, len(power)))
            # The notch is flat over a bin each way, as a line may lie between two bins.
            level = np.maximum(mirrored[bins], np.maximum(mirrored[bins - 1], mirrored[bins + 1]))
            gain[bins] = np.minimum(gain[bins], np.sqrt(floor / np.maximum(level, floor)))
            peaks.append(peak)
    return gain, np.array(peaks, dtype=int)


def _candidates(mirrored: Array, n_bins: int, threshold: float) -> Array:
    """Return local maxima well above a rough floor, tallest first."""
    bins = np.arange(_LOWEST_BIN, n_bins)
    groups = mirrored[: (n_bins // 16 + 1) * 16].reshape(-1, 16)
    rough = np.median(groups, axis=1)
    floor = np.minimum(rough, np.minimum(np.roll(rough, 1), np.roll(rough, -1)))[bins // 16]
    bins = bins[mirrored[bins] > threshold * floor]
    bins = bins[mirrored[bins] >= sliding_window_view(mirrored, 5)[bins - 2].max(axis=1)]
    return bins[np.argsort(-mirrored[bins])]


def _leading(flags: Array) -> int:
    return int(np.argmin(np.append(flags, False)))


def _convolve(series: Array, kernel: Array) -> Array:
    n = series.shape[-1]
    size = fft.next_fast_len(n, real=True)
    product = fft.rfft(series, size) * fft.rfft(kernel, size)
    return fft.irfft(product, size)[..., len(kernel) - 1 : n]
