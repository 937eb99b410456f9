"""The spectrum of the steps, and what the shape of a peak says about its source."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import gammainccinv

from .._tracks.segments import Segments, weighted_median
from .._typing import Array

LOWEST_BIN = 12
_LONGEST_FRAME, _SHORTEST_FRAME = 1 << 14, 1 << 7
_MOST_VALUES = 1 << 18
_FALSE_ALARM = 1e-4
_BAND, _SHARP = 0.02, 3.0  # a Lorentzian is 3 times its flanks at ±11 % from Q ≈ 7 on
_STOP_BAND = 1e-3  # of the mean power; what a filter leaves below that is of no account
_CYCLES, _SKIRT = 64, 3.0


@dataclass(frozen=True)
class Spectrum:
    """Welch's estimate, summed over coordinates."""

    power: Array
    n_frames: int
    n_columns: int

    @classmethod
    def of(cls, segments: Segments, size: int, taper: int = 1) -> "Spectrum":
        """Average frames of `size` rows, under a Hann window raised to the power `taper`."""
        n, n_columns = segments.n_steps, len(segments.columns)
        half = min(max(_MOST_VALUES // (2 * size * n_columns), 1), n // size - 1, 32)
        left = np.arange(half) * (n - size) // (2 * half - 1)
        window = np.hanning(size).astype(np.float32) ** taper
        firsts = np.concatenate([segments.row_of(left), segments.row_of(n - 1 - left) + 1 - size])
        frames = [segments.timed_steps(start, start + size) for start in firsts.tolist()]
        white = np.array([segments.basis @ steps for steps, _ in frames], dtype=np.float32)
        real = np.array([real for _, real in frames], dtype=np.float32)[:, None]
        white -= real * (white.sum(2, keepdims=True) / np.maximum(real.sum(2, keepdims=True), 1))
        power = np.sum(np.abs(fft.rfft(white * window)) ** 2, axis=(0, 1), dtype=float)
        return cls(power / float(np.sum(real @ window**2)), len(firsts), n_columns)

    @property
    def size(self) -> int:
        return 2 * (len(self.power) - 1)

    @property
    def mirrored(self) -> Array:
        """The power, continued past the Nyquist frequency."""
        return np.concatenate([self.power, self.power[-2:0:-1]])

    def threshold(self, n_bins: Array | int = 1) -> Array:
        """Return the ratio to its expected value that a mean over `n_bins` hardly ever reaches."""
        shape = 0.9 * self.n_frames * self.n_columns * np.maximum(n_bins / 2, 1)  # of a gamma law
        return 1.3 * gammainccinv(shape, _FALSE_ALARM / len(self.power)) / shape

    def in_positions(self, power: Array) -> Array:
        """Return the variance of the positions that this power puts in each bin."""
        bins = np.maximum(np.arange(len(power)), 1)
        return power / (2 * self.size * np.sin(np.pi * bins / self.size) ** 2)

    def band(self, low: Array | float, high: Array | float) -> Array:
        """Return the mean power between these bins, mirrored at the Nyquist frequency."""
        total = np.cumsum(np.concatenate([[0], self.mirrored]))
        start, stop = (np.clip(np.rint(end), 0, len(total) - 2).astype(int) for end in (low, high))
        return (total[stop + 1] - total[start]) / (stop + 1 - start)


def frame_size(segments: Segments) -> int | None:
    """Return the length of a frame, or None if the recordings are too short for a spectrum."""
    longest = min(_LONGEST_FRAME, segments.n_steps // 8, _recording(segments))
    return 1 << int(np.log2(longest)) if longest >= _SHORTEST_FRAME else None


def is_oscillator(segments: Segments, frequency: float) -> bool:
    """Whether a peak has the skirts that thermal noise gives an oscillation of the system itself.

    Its phase diffuses, which lifts the spectrum at a distance δ by about (frequency / 2δ)². A
    line that is only added to the signal leaves the spectrum beside it as it was.
    """
    size = 2 * int(min(_CYCLES / frequency, segments.n_steps / 2, _recording(segments)) / 2)
    peak = frequency * size
    if peak < _CYCLES / 2:
        return False
    spectrum = Spectrum.of(segments, size, taper=2)
    edges = peak * np.array([[0.35, 0.8, 1.12, 1.4], [0.6, 0.88, 1.2, 1.7]])
    far_below, below, above, far_above = spectrum.band(*edges)
    return bool(np.sqrt(below * above) > _SKIRT * np.sqrt(far_below * far_above))


def find_resonance(spectrum: Spectrum) -> tuple[float, float] | None:
    """Return the frequency of the sharpest peak too wide for a line, and its variance."""
    n_bands = int(np.log(len(spectrum.power) / (3 * LOWEST_BIN)) / _BAND)
    peaks = 3 * LOWEST_BIN * np.exp(_BAND * np.arange(n_bands))
    flanks = np.maximum(*(spectrum.band(a * peaks, (a + 0.06) * peaks) for a in (0.86, 1.08)))
    flanks += _STOP_BAND * spectrum.power.mean() + np.finfo(float).tiny
    ratios = spectrum.band((1 - _BAND) * peaks, (1 + _BAND) * peaks) / flanks
    ratios /= np.maximum(spectrum.threshold(2 * _BAND * peaks) ** 1.5, _SHARP)
    if not (ratios > 1).any():
        return None
    peak = peaks[ratios.argmax()]
    variance = spectrum.in_positions(spectrum.power)[int(0.8 * peak) : int(1.2 * peak)].sum()
    return float(peak / spectrum.size), float(variance)


def _recording(segments: Segments) -> int:
    return weighted_median(np.diff(segments.timeline.offsets))
