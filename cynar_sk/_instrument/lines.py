"""Narrow spectral lines (mains, vibration): find them, and cut them back to the local level."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._tracks.segments import Segments
from .._typing import Array
from .spectrum import LOWEST_BIN, Spectrum, find_resonance, frame_size, is_oscillator

_CORE = 2
# A line is as narrow as the window allows, or 2 % of its frequency. Wider peaks are dynamics.
_WIDTH_BINS, _WIDTH_FRACTION = 2.5, 0.02
_ROUNDS = 3
# Shares of the variance of the positions: a narrow peak with the first may be the system's own
# oscillation, and a wide peak with the second is taken to be.
_NOTABLE_MOTION, _MAIN_MOTION = 0.01, 0.25
_HARMONICS = 12


@dataclass(frozen=True, eq=False)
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


def find_lines(segments: Segments, variance: float) -> tuple[Lines | None, float | None]:
    """Return any lines in the steps, and the frequency of any resonance that is left.

    `variance` is that of the positions, in the basis of the segments.
    """
    if (size := frame_size(segments)) is None:
        return None, None
    spectrum, lines = Spectrum.of(segments, size), None
    gain, peaks = _notches(spectrum)
    cut = spectrum.in_positions(spectrum.power * (1 - gain**2))
    spared = None
    if cut.sum() > _NOTABLE_MOTION * variance:
        top = peaks[cut[peaks].argmax()]
        centre = np.average(np.arange(len(cut))[top - 2 : top + 3], weights=cut[top - 2 : top + 3])
        if is_oscillator(segments, centre / size):
            gain, peaks = _notches(spectrum, spared := centre)
    if len(peaks):
        removed = spectrum.power * (1 - gain**2)
        lines = Lines(
            frequencies=peaks[np.argsort(-removed[peaks])] / size,
            step_share=float(removed.sum() / spectrum.power.sum()),
            position_variance=float(spectrum.in_positions(removed).sum()),
            gain=gain,
        )
        for _ in range(_ROUNDS - 1):  # a very strong line leaves a remnant
            spectrum = Spectrum.of(without_lines(segments, lines), size)
            gain, peaks = _notches(spectrum, spared)
            if not len(peaks):
                break
            lines = replace(lines, gain=lines.gain * gain)
    resonance = None if spared else find_resonance(spectrum)
    return lines, resonance[0] if resonance and resonance[1] < _MAIN_MOTION * variance else None


def without_lines(segments: Segments, lines: Lines) -> Segments:
    return replace(segments, corrections=(*segments.corrections, lines))


def _notches(spectrum: Spectrum, spared: float | None = None) -> tuple[Array, Array]:
    """Return the gain that flattens narrow peaks, and their bins; but spare one with harmonics."""
    power, threshold = spectrum.power, max(float(spectrum.threshold()), 1.5)
    typical, on_hump = np.median(power), replace(spectrum, n_columns=1).threshold()
    mirrored = spectrum.mirrored
    gain, peaks = np.ones(len(power)), []
    for peak in _candidates(mirrored, len(power), threshold):
        if (
            spared
            and peak < _HARMONICS * spared
            and abs(peak / spared - round(peak / spared)) < 0.2
        ):
            continue
        side = int(np.clip(peak // 4, 6, 48))
        below = mirrored[peak - _CORE - side : peak - _CORE]
        above = mirrored[peak + _CORE + 1 : peak + _CORE + side + 1]
        floor = max(np.median(below), np.median(above))
        # On a hump one mode moves all coordinates alike, and their noise does not average out.
        needed = threshold if floor < 2 * typical else max(threshold, on_hump)
        if gain[peak] < 1 or power[peak] < needed * floor:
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
    bins = np.arange(LOWEST_BIN, n_bins)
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
