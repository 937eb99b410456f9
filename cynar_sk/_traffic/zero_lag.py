"""The limit of a curve at zero lag: nil, or by the window that the data choose."""

from dataclasses import dataclass
from functools import cached_property

from .._blocks.curve import Curve
from .._fields.linear import LinearModel
from .._typing import Array
from .window import Tolerance, Windows, decay_amplitude, default_stops, is_nil

# The interval of a nil curve allows for a drive that lasts this share of the fastest relaxation.
_UNSEEN_DRIVE = 1 / 8


@dataclass(frozen=True)
class ZeroLag:
    """Z(0), per sample: the part of σ that the fitted fields leave."""

    windows: Windows
    H: Array  # of each window
    chosen: int
    weights: Array | None  # over the lags; None if the curve is nil
    cautious: Array  # weights that assume less, and say what the data cannot rule out

    @property
    def stop(self) -> int:
        return int(self.windows.stops[self.chosen])

    @cached_property
    def polynomial(self) -> Array:
        """The coefficients of the fit over the chosen window."""
        fitted = self.windows.curve.apply(self.windows.fits[self.chosen])[0]
        return fitted * (self.weights is not None)

    @cached_property
    def significance(self) -> float:
        """Z(0) in units of its standard error."""
        if self.weights is None:
            return 0.0
        curve = self.windows.curve
        return float(curve.apply(self.weights)[0] / curve.standard_errors(self.weights[None])[0])


def extrapolate(
    curve: Curve, first: int, tolerance: Tolerance, H: Array | None, model: LinearModel | None
) -> ZeroLag:
    """Choose the window. Given the `model` behind the curve, the curve may be found nil."""
    stops = default_stops(first, len(curve.values))
    windows = Windows.of(curve, first, stops)
    chosen, weights = windows.choose()
    if H is not None:
        given = Windows.of(curve, first, tolerance.stops(H))
        best = given.choose()[0]
        # A window wider than the data allow is biased, and its interval must show that.
        cautious = weights if given.stops[best] > stops[chosen] else given.weights[best]
        return ZeroLag(given, H, best, given.weights[best], cautious)
    H = tolerance.H(stops)
    if model is None or not is_nil(curve, first):
        return ZeroLag(windows, H, chosen, weights, windows.weights[max(chosen - 1, 0)])
    if not model.confined.all():  # without a relaxation time, only a fit says what is ruled out
        return ZeroLag(windows, H, chosen, None, weights)
    unseen = decay_amplitude(curve, first, max(model.times.min() * _UNSEEN_DRIVE, 3 * first))
    return ZeroLag(windows, H, len(stops) - 1, None, unseen)
