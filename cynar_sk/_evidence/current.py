"""Whether the recorded coordinates carry a current that no skew between channels explains."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from .._blocks import jackknife
from .._blocks.measurement import Measurement
from .._instrument.correction import Corrected
from .._traffic.budget import Budget
from .._traffic.residual import smooth_steps
from .skew import MOST_SKEW, area_from_skew


@dataclass(frozen=True)
class Current:
    """v², per sample, less the most that a skew could have added to it."""

    size: Measurement
    skewed: float  # that part
    p_value: float
    p_without_skew: float


def find_current(corrected: Corrected, budget: Budget) -> Current:
    model, v2, n = budget.model, budget.v2(), corrected.segments.n_steps
    linear, nonlinear = _skewed(corrected, budget)
    # At equilibrium σ_linear is a sum of squares, whose mean the jackknife finds as its bias.
    noise, k = max(float(jackknife.bias(model.sigma)), 2 * model.n_terms / n), model.n_terms
    gain = budget.residual.gain
    se = float(np.sqrt(max(jackknife.variance(gain), 8 * gain[0] / n)))

    def p_value(less_linear: float, less_nonlinear: float) -> float:
        ratio = max(model.sigma[0] - less_linear, 0) / max(noise, 1e-300)
        of_linear = float(fdtrc(k, k * v2.dof, ratio)) if k else 1.0
        of_nonlinear = Measurement(gain[0] - less_nonlinear, se, v2.dof).p_value()
        return min(of_linear, 2 * of_nonlinear)

    size = replace(v2, value=v2.value - linear - nonlinear)
    return Current(size, linear + nonlinear, p_value(linear, nonlinear), p_value(0, 0))


def _skewed(corrected: Corrected, budget: Budget) -> tuple[float, float]:
    """Return how much of the linear and of the nonlinear v² a skew of up to a row can explain."""
    model, space, first = budget.model, budget.fields.space, corrected.first_lag
    if len(model.times) == 1:
        return 0.0, 0.0
    most = MOST_SKEW / corrected.segments.factor
    # A delay adds itself times the slope of C to C, and so times the curvature of C to Ω.
    K = smooth_steps(model, corrected.sums, first)[-1]
    slope = space.to_columns @ (K + K.T) @ space.to_columns.T / 2
    slope *= np.exp(min(space.model.fastest_rate * first, 1))
    area, weights = model.area[0] * model.confined, np.sqrt(model.stiffness)
    left = area - area_from_skew(area, weights, space.basis, slope, most)
    linear = float(np.sum((area**2 - left**2) * model.stiffness))
    # The false velocity is about the delay, times a rate of relaxation, times the score.
    inflow, gain = max(budget.inflow[0], 0.0), max(budget.residual.gain[0], 0.0)
    reach = most * inflow / len(model.times) * np.sqrt(inflow)
    return linear, float(gain - max(np.sqrt(gain) - reach, 0) ** 2)
