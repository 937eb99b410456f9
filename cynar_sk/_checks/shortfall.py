"""Why σ falls short of the visible current: incomplete fields, or hidden relaxations."""

from collections.abc import Iterator

import numpy as np

from .._blocks import jackknife
from .._blocks.measurement import Measurement
from .._fields.space import Space
from .._instrument.wrapping import period_advice
from .._results.findings import Finding
from .._traffic.budget import Budget
from .landscape import Landscape

_CLEAR = 3.0  # standard errors
# A shortfall spoils the result once it is such a share both of G and of the current.
_OF_INFLOW, _OF_CURRENT = 0.1, 0.25
_NONLINEAR = 0.02  # of G; a score that adds less may be chance
_BINS, _REACH, _RIPPLE = 100, 3.0, 0.15  # over so many standard deviations; a share of the density


def is_incomplete(budget: Budget) -> bool:
    """Whether Z(0) is clearly negative, and detail of the density could be the cause."""
    if budget.zero_lag.significance > -_CLEAR:
        return False
    space, score = budget.fields.space, budget.fields.score
    nonlinear = score is not None and score.gain > _NONLINEAR * budget.inflow[0]
    return nonlinear or not _is_gaussian(space) or _has_ripples(space)


def on_shortfall(budget: Budget, sigma: Measurement, incomplete: bool) -> Iterator[Finding]:
    """Report a σ that is too low. All numbers are per sample."""
    dt = budget.fields.space.dt
    if incomplete:
        current = budget.v2().value
        shortfall = current - sigma.value
        yield Finding(
            "incomplete_fields",
            shortfall / dt,
            "The fitted fields are incomplete: the density has detail that they miss, or hidden "
            "coordinates relax. So σ is too low, by an amount that is not known.",
            "Take v² or the evidence as the lower bound. A longer record resolves more detail.",
            unreliable=bool(shortfall > max(_OF_INFLOW * budget.inflow[0], _OF_CURRENT * current)),
        )
    elif sigma.interval(0.999)[1] < 0:
        message = "The estimate is below zero, as it is when hidden coordinates relax."
        advice = "It is still a lower bound, but says only that σ ≥ 0."
        yield Finding("negative_estimate", sigma.value / dt, message, advice)


def on_landscape(landscape: Landscape | None) -> Iterator[Finding]:
    """Report a landscape. The flow speeds up where it is sparse, which adds about 2·amplitude²."""
    if landscape:
        yield Finding(
            "periodic_landscape",
            landscape.period,
            f"Column {landscape.column} is free, but its density repeats every "
            f"{landscape.period:.4g}, as that of an unwrapped angle does. The fields leave that "
            "out, so σ is too low.",
            period_advice({landscape.column: landscape.period}),
            unreliable=2 * landscape.amplitude**2 > _OF_INFLOW,
        )


def _is_gaussian(space: Space) -> bool:
    """Mardia's test: the fourth moment of the distance from the centre, which rotation keeps."""
    x, block = space.samples.x[space.model.confined], space.samples.block
    if not len(x):
        return True
    centred = x - x.mean(axis=1, keepdims=True)
    radii = np.sum(centred * (np.linalg.pinv(np.atleast_2d(np.cov(x))) @ centred), axis=0)
    excess = radii**2 - 2 * (len(x) + 2) * radii + len(x) * (len(x) + 2)
    means = jackknife.replicate_means(np.bincount(block, excess), np.bincount(block))
    return bool(means[0] ** 2 < (_CLEAR + 1) ** 2 * jackknife.variance(means))


def _has_ripples(space: Space) -> bool:
    """Whether the density along a column or an axis departs from a bell, on any scale."""
    x, block = space.samples.x * space.model.confined[:, None], space.samples.block
    centres = _REACH * ((np.arange(_BINS) + 0.5) * 2 / _BINS - 1)
    bell = np.exp(-(centres**2) / 2) / np.exp(-(centres**2) / 2).sum()
    for values in (*space.to_columns @ x, *x):
        if (spread := values.std()) > 0:
            z = (values - values.mean()) / spread
            halves = (np.histogram(z[block % 2 == i], _BINS, (-_REACH, _REACH))[0] for i in (0, 1))
            even, odd = (counts / max(counts.sum(), 1) - bell for counts in halves)
            if np.sum(even * odd / bell) > _RIPPLE**2:  # the noise of the two halves is unrelated
                return True
    return False
