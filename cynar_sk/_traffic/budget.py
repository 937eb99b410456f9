"""Put σ, T and G together from the linear model, the extra score and the residual curve."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._blocks import jackknife
from .._blocks.curve import Curve
from .._blocks.folds import Folds
from .._blocks.measurement import Measurement
from .._fields.linear import LinearModel
from .._results.estimate import LagFit, Path, path_of
from .._typing import Array
from .window import Tolerance, Windows, coefficients, decay_amplitude, default_stops, is_nil

# The interval of a nil curve allows for a drive that lasts this share of the fastest relaxation.
_UNSEEN_DRIVE = 1 / 8


@dataclass(frozen=True)
class ZeroLag:
    """Z(0), per sample: the part of σ beyond the linear model."""

    windows: Windows
    H: Array  # of each window
    chosen: int
    weights: Array | None  # over the lags; None if the curve is nil
    cautious: Array  # weights that assume less, and say what the data cannot rule out
    may_be_nil: bool = False

    @property
    def stop(self) -> int:
        return int(self.windows.stops[self.chosen])

    def polynomial(self) -> Array:
        """Return the coefficients of the fit over the chosen window."""
        curve, first = self.windows.curve, self.windows.first
        fitted = coefficients(curve, first, self.stop) @ curve.values[first : self.stop]
        return fitted * (self.weights is not None)

    def significance(self) -> float:
        """Return Z(0) in units of its standard error."""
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
    nil = model is not None and is_nil(curve, first)
    # Without a relaxation time there is no telling what a nil curve rules out, so it is fitted.
    if nil and model is not None and model.confined.all():
        unseen = decay_amplitude(curve, first, max(model.times.min() * _UNSEEN_DRIVE, 3 * first))
        return ZeroLag(windows, H, len(stops) - 1, None, unseen, nil)
    return ZeroLag(windows, H, chosen, weights, windows.weights[max(chosen - 1, 0)], nil)


@dataclass(frozen=True)
class Budget:
    """Replicates of the terms that Z(0) is added to, per sample."""

    model: LinearModel
    inflow: Array
    shift: float  # added to σ when a given D contradicts the data
    D_scale: Array  # the error that the fitted D passes on to Z
    current: float = 0.0  # the nonlinear part of v², which stands in for Z(0) of a nil curve
    current_variance: float = 0.0

    def total(self, zero_lag: ZeroLag, with_inflow: bool) -> Measurement:
        """Return σ, or without the inflow 4T."""
        curve = zero_lag.windows.curve
        cautious = self._measure(curve, zero_lag.cautious, with_inflow)
        others = (cautious, self._measure(curve, None, with_inflow))[: 1 + zero_lag.may_be_nil]
        own = self._measure(curve, zero_lag.weights, with_inflow)
        # A clear current is a lower bound in itself, which a nil curve cannot take back.
        proven = zero_lag.weights is None and with_inflow and own.interval(0.95)[0] > 0
        return replace(own, below=() if proven else others, above=others)

    def path(self, zero_lag: ZeroLag, folds: Folds, dt: float) -> Path:
        """Return 4T by window, scored by its distance from the cautious held-out value."""
        windows = zero_lag.windows
        each = [self._measure(windows.curve, weights, False) for weights in windows.weights]
        totals = np.array([(total.value, total.se) for total in each]) / dt
        trained, held_out = (
            chosen
            @ jackknife.block_values(windows.curve.apply(weights))
            / chosen.sum(axis=1)[:, None]
            for chosen, weights in (
                (folds.train, windows.weights),
                (folds.test, zero_lag.cautious[None]),
            )
        )
        error = windows.curve.standard_errors(zero_lag.cautious[None])[0]
        scores = -((trained - held_out).T ** 2) / (2 * error * dt)
        return path_of(
            "H",
            zero_lag.H,
            zero_lag.chosen,
            scores,
            window=(windows.stops - 1) * dt,
            traffic=totals[:, 0] / 4,
            traffic_se=totals[:, 1] / 4,
        )

    def lag_fit(self, zero_lag: ZeroLag, dt: float) -> LagFit:
        """Return the curve whose limit is 4T."""
        curve, stop = zero_lag.windows.curve, zero_lag.stop
        level = self._measure(curve, None, False).value - self.current
        return LagFit(
            times=np.arange(len(curve.values)) * dt,
            values=(curve.values + level) / dt,
            errors=curve.errors / dt,
            window=(zero_lag.windows.first, stop),
            fitted=(polyval(np.arange(stop), zero_lag.polynomial()) + level) / dt,
            label="step correlation (tends to 4T)",
        )

    def _measure(self, curve: Curve, weights: Array | None, with_inflow: bool) -> Measurement:
        model, floor = self.model, self.model.null_variance
        if weights is None:
            replicates = model.sigma - jackknife.bias(model.sigma) + self.current
            floor = max(floor, self.current_variance)
        else:
            # Fitting the linear fields raises their σ and lowers Z alike; only G's bias is left.
            replicates = model.sigma - jackknife.bias(model.inflow)
            replicates = replicates + curve.apply(weights) / self.D_scale
            floor += float(curve.expected_covariance(weights[None])[0, 0])
        replicates = replicates + self.shift - (0 if with_inflow else self.inflow)
        (own, shared), (_, of_D) = jackknife.covariance(replicates, self.D_scale)
        se, dof = float(np.sqrt(max(own, floor))), len(replicates) - 2
        return Measurement(float(replicates[0]), se, dof, (), (), float(np.sqrt(of_D)), shared)


def diffusion_scale(model: LinearModel, smooth: Array, significant: bool) -> Array:
    """Return replicates of D along the axes that carry the `smooth` part of the steps."""
    size, directions = np.linalg.eigh(smooth + smooth.T)
    share = np.maximum(size, 0) if significant and size.max() > 0 else np.ones(len(size))
    return np.sum(model.D * ((directions * share) @ directions.T), axis=(1, 2)) / share.sum()
