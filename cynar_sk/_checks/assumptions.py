"""Tests of what the method assumes: overdamped motion, a constant D and a sampled steady state."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._blocks.measurement import Measurement
from .._fields.linear import LinearModel, block_moments
from .._fields.space import Space
from .._instrument.correction import Corrected
from .._instrument.first_lag import CLEAN_FIRST_LAG
from .._instrument.sums import Sums
from .._results.findings import Finding
from .._traffic.budget import Budget
from .._traffic.zero_lag import ZeroLag
from .._typing import Array

_FASTEST_RATE = 0.35  # per sample
_MOST_SMOOTH = 1.5  # σ·dt for each coordinate; at 2, drift and noise move it equally far
_MOST_EXTRAPOLATED = 0.35  # change of the fit before its first lag, relative to its size
_FEWEST_RELAXATIONS, _FEWEST_FREE_STEPS = 50, 10_000
_MOST_D_VARIATION, _MOST_D_ERROR = 0.12, 0.25
_MOST_SKIPPED = 0.5  # of the fastest relaxation time
_UNFILTER = "Record without the filter, or faster if the dynamics themselves are that fast."
_SWEEP = "Follow it with time_sweep (--window), and analyse steady stretches apart."
_MOST_UNEVEN, _FEWEST_STEPS = 0.07, 500
_MOST_VALUES, _LARGEST_SQUARE = 40_000, 20.0
_MOST_CLOSED = 0.13  # beyond it, D is too far off even where σ is nil


def check(corrected: Corrected, budget: Budget, sigma: Measurement) -> Iterator[Finding]:
    """Yield at most one finding for each assumption. `sigma` is per sample."""
    space, zero_lag = budget.fields.space, budget.zero_lag
    model, dt = space.model, space.dt
    tests = (
        _short_lags(corrected, space, zero_lag, sigma),
        _sampling(model, corrected, budget.residual.gain[0], dt),
        _constant_diffusion(space),
        _even_steps(space, sigma),
        _stationarity(corrected.sums, space),
        _relaxation(corrected.sums, model, zero_lag, space.segments.factor),
    )
    for test in tests:
        if finding := next(test, None):
            yield finding
    if sigma.divisor_error > _MOST_D_ERROR:
        message = f"D is known only to {sigma.divisor_error:.0%}, and σ is divided by it."
        advice = "Record for longer, or give a calibrated D."
        yield Finding("uncertain_diffusion", sigma.divisor_error, message, advice, unreliable=True)


def _short_lags(
    corrected: Corrected, space: Space, zero_lag: ZeroLag, sigma: Measurement
) -> Iterator[Finding]:
    model, drag = space.model, np.trace(space.drift[1]) if space.drift else 0.0
    smooth = (sigma.value - drag) / len(model.times)
    if not model.diffusive:
        message = "No diffusion is left once smooth motion is removed: it is filtered or inertial."
        yield Finding("filtered_short_lags", smooth, message, _UNFILTER, unreliable=True)
    if smooth > _MOST_SMOOTH:
        message = (
            f"Steps are smooth rather than diffusive (σ·dt = {smooth:.2g} per coordinate): the "
            "signal is filtered or inertial, or the sampling is too coarse for the drive."
        )
        yield Finding("filtered_short_lags", smooth, message, _UNFILTER, unreliable=True)
    if not corrected.smooth:
        message = "The step correlation is not smooth at any lag: a filter rings or echoes."
        yield Finding("filtered_short_lags", 0.0, message, _UNFILTER, unreliable=True)
    if abs(zero_lag.significance) > 2:
        start, seen = polyval([0, corrected.first_lag], zero_lag.polynomial)
        change = abs(start - seen) / max(abs(sigma.value), abs(start))
        filtered = corrected.first_lag > CLEAN_FIRST_LAG
        # A curve that is as brief as the spoilt lags may be the rest of the instrument's tail.
        if change > _MOST_EXTRAPOLATED / (2 if filtered else 1):
            message = (
                f"The step correlation changes by {change:.0%} before its first usable lag, so "
                "its limit is not resolved"
            )
            if filtered:
                message += ": a filter, delay or inertia spoils the lags before it."
                yield Finding("filtered_short_lags", change, message, _UNFILTER, unreliable=True)
            yield Finding("coarse_sampling", change, message + ".", "Record faster.", True)


def _sampling(
    model: LinearModel, corrected: Corrected, gain: float, dt: float
) -> Iterator[Finding]:
    """`gain` is what the nonlinear velocity dissipates, which the fit of D does not model."""
    rate, first_lag = model.fastest_rate, corrected.first_lag
    if rate > _FASTEST_RATE:
        message = (
            f"The fastest motion takes {1 / rate:.2g} samples ({dt / rate:.3g} in time), too few "
            "to resolve the curvature of the correlations."
        )
        advice = f"Record at least {np.ceil(rate / 0.1):.0f} times faster."
        yield Finding("coarse_sampling", rate, message, advice, unreliable=True)
    if first_lag > CLEAN_FIRST_LAG and rate * first_lag > _MOST_SKIPPED:
        message = (
            f"A filter, delay or inertia spoils the lags below {corrected.first_row}, which span "
            f"{rate * first_lag:.0%} of the fastest relaxation: too much to extrapolate over."
        )
        yield Finding("filtered_short_lags", rate * first_lag, message, _UNFILTER, unreliable=True)
    if first_lag > CLEAN_FIRST_LAG and (ratio := gain * first_lag / len(model.times)) > 1:
        message = (
            f"The lags below {corrected.first_row} are spoilt by a filter, or too coarse for the "
            "drive, and beyond them the drive outweighs diffusion: D is not resolved."
        )
        yield Finding("filtered_short_lags", float(ratio), message, _UNFILTER, unreliable=True)


def _constant_diffusion(space: Space) -> Iterator[Finding]:
    name, local = "state_dependent_diffusion", space.diffusion
    if space.variation > _MOST_D_VARIATION:
        beyond = (
            "beyond the fitted D(x)" if local and local.by_place else "and D was taken as constant"
        )
        message = (
            f"The squared step varies with position by {space.variation:.0%} or more, {beyond}."
        )
        advice = "Record for longer, leave that coordinate out, or map it to ∫dx/√D(x)."
        yield Finding(name, space.variation, message, advice, unreliable=True)
    elif local and local.by_place:
        message = (
            f"D varies with position, by {local.by_place:.0%} or more; D(x) was fitted and used."
        )
        yield Finding(
            name, local.by_place, message, "D_ is its mean, and diffusion_field_ has it all."
        )


def _even_steps(space: Space, sigma: Measurement) -> Iterator[Finding]:
    """Find steps whose size varies at random from one to the next, in all coordinates together.

    Closing up a share p of lost frames makes the variance of a step a random multiple of the true
    one, with a relative variance of p.
    """
    stride = 1 + space.samples.step.size // _MOST_VALUES
    step, kick = (space.whitened(v)[:, ::stride] for v in (space.samples.step, space.samples.kick))
    if space.rounded or space.segments.factor > 1 or step.shape[1] < _FEWEST_STEPS:
        return
    squares = _squares(np.hstack([step - kick / 2, step + kick / 2]))
    n, total = len(squares), squares.sum(axis=0)
    excess = total * (total - 2 * (n + 2)) / (n * (n + 2)) + 1  # Mardia's kurtosis
    lasting = np.prod(np.split(total / n - 1, 2), axis=0).mean()  # that is no lost frame's
    share = float(min(excess.mean() - max(lasting, 0), 0.99))
    together = (
        np.mean(total**2 - np.sum(squares**2, axis=0)) / (n * (n - 1)) - 1 if n > 1 else share
    )
    if share > max(_MOST_UNEVEN, 6 * excess.std() / np.sqrt(len(total))) and together > share / 2:
        message = (
            "Steps vary in size at random, in all coordinates together, as if about "
            f"{share:.0%} of the frames had been lost and the rest closed up. That raises D and "
            "all rates. Real jumps look the same."
        )
        advice = (
            "Keep lost frames as NaN, and do not split rows at random, as KFold(shuffle=True) does."
        )
        shows = sigma.interval(0.95)[0] > 0 and share * sigma.value > sigma.se
        yield Finding("uneven_steps", share, message, advice, bool(shows or share > _MOST_CLOSED))


def _squares(steps: Array) -> Array:
    """Return the squares of the decorrelated steps, with a mean of 1. A rare jump is cut short."""
    centred = steps - steps.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred @ centred.T / steps.shape[1])
    whiten = axes / np.sqrt(np.maximum(variances, 1e-300)) @ axes.T
    squares = np.minimum((whiten @ centred) ** 2, _LARGEST_SQUARE)
    return squares / np.maximum(squares.mean(axis=1, keepdims=True), 1e-300)


def _stationarity(sums: Sums, space: Space) -> Iterator[Finding]:
    model = space.model
    steps = np.sum(model.axes @ sums.matrices[:, 0] * model.axes, axis=2) / sums.counts[:, None]
    if space.diffusion:  # the place and the track explain some of their size
        block, kicks = space.samples.block, space.whitened(space.samples.kick)
        counts = np.bincount(block)
        steps = np.array(
            [np.bincount(block, k * k)[counts > 0] / counts[counts > 0] for k in kicks]
        ).T
    _, variances = block_moments(sums, model.axes)
    relaxed = model.confined & (sums.counts.mean() > 5 * variances.mean(axis=0))
    for what, values, least in (
        ("size of the steps", steps, 1.2),
        ("spread", variances[:, relaxed], 1.6),
    ):
        if (ratio := _change(values)) > least:
            message = f"The {what} changes by a factor of {ratio:.2g} during the record."
            yield Finding("non_stationary", ratio, message, _SWEEP, unreliable=True)
    error = np.sqrt(2 * model.times / sums.counts.sum())
    size = np.abs(model.spreading)
    settling = (size > np.maximum(0.15, 5 * error)) & (size < 1 - np.maximum(0.25, 5 * error))
    if (settling | (size > 1 + np.maximum(1, 10 * error))).any():
        worst = float(size[settling].max() if settling.any() else size.max())
        message = (
            f"The recordings spread out or settle at {worst:.2g} times the rate of free "
            "diffusion: they do not start in the steady state."
        )
        advice = "Leave out the start of each recording."
        yield Finding("non_stationary", worst, message, advice, unreliable=True)


def _change(values: Array) -> float:
    """Return the largest ratio between a run of blocks and the rest that scatter cannot explain."""
    logs, n = np.log(np.maximum(values, 1e-300)), len(values)
    if not logs.size:
        return 1.0
    logs -= logs.mean(axis=0)
    starts, stops = np.array([(0, cut) for cut in range(2, n - 1)] + [(n // 4, n - n // 4)]).T
    totals, sizes = np.vstack([0 * logs[0], logs.cumsum(axis=0)]), (stops - starts)[:, None]
    weights = n / (sizes * (n - sizes))
    gap = np.abs(totals[stops] - totals[starts]) * weights
    pooled = (np.sum(logs**2, axis=0) - gap**2 / weights) / (n - 2)
    return float(np.exp(min(np.max(gap * (gap**2 > 6.5**2 * pooled * weights)), 700)))


def _relaxation(
    sums: Sums, model: LinearModel, zero_lag: ZeroLag, factor: int
) -> Iterator[Finding]:
    advice = "Record for longer, or pass more recordings."
    _, variances = block_moments(sums, model.axes)
    within = variances.mean(axis=0)
    wandering = (sums.counts.mean() > 15 * within) & (model.times > 1.6 * within) & (within > 0)
    if wandering.any() and sums.pairs[:, -1].sum() > 0.5 * sums.counts.sum():
        ratio = float((model.times / np.maximum(within, 1e-300))[wandering].max())
        message = (
            f"The centre of the motion wanders or jumps: the whole record has {ratio:.2g} times "
            "the variance of its parts."
        )
        yield Finding("non_stationary", ratio, message, _SWEEP, unreliable=True)
    if (
        model.confined.any()
        and (fewest := model.relaxations[model.confined].min()) < _FEWEST_RELAXATIONS
    ):
        message = f"The record lasts only {fewest:.0f} relaxation times."
        yield Finding("few_relaxation_times", float(fewest), message, advice, unreliable=True)
    free = ~model.confined & (variances.max(axis=0) > 0)
    if free.any() and zero_lag.significance < -3.5:
        fewest = float(model.relaxations[free].min())
        message = (
            f"There is a restoring force, but the record lasts only {fewest:.2g} relaxation "
            "times, too few to sample the density."
        )
        yield Finding("few_relaxation_times", fewest, message, advice, unreliable=True)
    n_steps = sums.counts.sum()
    # Steady travel, or tracks that spread as they should, show that a direction is really free.
    unproven = free & (model.mean_velocity**2 * n_steps < 2 * 4**2)
    unproven &= ~((np.abs(model.spreading) > 0.5) & (model.relaxations > _FEWEST_RELAXATIONS))
    if unproven.any() and n_steps * factor <= _FEWEST_FREE_STEPS:
        fewest = float(model.relaxations[unproven].min())
        message = (
            f"The record is short and lasts at most {fewest:.2g} relaxation times: it cannot "
            "tell a free coordinate from a slow, confined one."
        )
        yield Finding("few_relaxation_times", fewest, message, advice, unreliable=True)
    if free.any():
        yield Finding(
            "free_coordinates",
            float(free.sum()),
            f"{free.sum()} of {len(free)} directions show no confinement within the record, and "
            "add nothing to G.",
            "For an angle, give period=. A confined coordinate needs a longer record.",
        )
