"""The arrow of time: whether windows of the path look different backwards.

For any function f of a window that is odd under time reversal,

    σ × the window's duration ≥ KL(forward ‖ backward) ≥ 2⟨f⟩² / ⟨f²⟩,

which needs no D, no fast sampling and no model. At equilibrium a block is as likely as its reverse,
so flipping the signs of blocks at random gives the distribution of the statistic.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import stdtrit

from .._blocks import jackknife
from .._blocks.measurement import Measurement, least_square
from .._instrument.correction import Corrected
from .._instrument.first_lag import CLEAN_FIRST_LAG
from .._results.evidence import Asymmetry
from .._tracks.screening import Screened
from .._typing import Array
from .odd_terms import OddTerms, area_terms, own_terms
from .windows import N_BLOCKS, budgets, gather

_BEYOND_SPOILT, _BEYOND_SMOOTH = 2, 5  # an instrument's arrow outlasts the lags that show it
_BEYOND_NOISE = 8  # rows; correlated noise, unlike a filter, has no arrow to speak of
_SMOOTH = 0.35  # correlation of consecutive steps; blur alone gives 0.25
_CLEAR_FLOW = 2.0  # standard errors
_PRECISE = 0.15
_FEW_FLIPS, _MANY_FLIPS, _ENOUGH_HITS = 500, 20_000, 20
_BEYOND_ANY_FLIP = 16.0  # standard deviations, which none of so many flips reaches


def find_asymmetry(screened: Screened, corrected: Corrected, dt: float) -> Asymmetry | None:
    """Return the bound against the lag, or None if the tracks hold too few windows."""
    segments = replace(corrected.segments, factor=1)
    in_columns = np.diag(1 / np.linalg.norm(np.linalg.inv(np.asarray(segments.basis)), axis=1))
    periods, memory = in_columns @ screened.ring_periods, _memory(corrected)
    # A vibration can sweep an area, but as a Gaussian it has no arrow in a single coordinate.
    paired = (periods == 0) & (corrected.resonance is None)
    of_areas, of_own = _shortest_lags(corrected, memory)
    of_areas = of_areas if paired.sum() > 1 else np.iinfo(int).max
    whitened, flow = replace(segments, basis=in_columns), in_columns @ _flow(corrected)
    # A first look at fewer windows is enough where it leaves no doubt, and a precise bound.
    for most in budgets(segments):
        rungs = []
        for windows in gather(whitened, min(of_areas, of_own), flow, most):
            groups = [own_terms(windows, periods)] if windows.lag >= of_own else []
            groups += [area_terms(windows, paired)] if windows.lag >= of_areas else []
            counts = np.bincount(windows.block, minlength=N_BLOCKS)
            rungs.append((windows.lag, *_divergence(groups, counts)))
        if not rungs:
            continue
        lags, grams, replicates, floors = map(np.array, zip(*rungs, strict=True))
        bounds = replicates[:, 0] / (2 * lags * dt)
        errors = np.maximum(np.sqrt(jackknife.variance(replicates.T)), floors) / (2 * lags * dt)
        if grams.sum(axis=(1, 2)).max() > _BEYOND_ANY_FLIP and (errors < _PRECISE * bounds).any():
            break
    if not rungs:
        return None

    of_stage = corrected.flow_variance(corrected.row_steps() / 2)
    errors = np.sqrt(errors**2 + of_stage / dt**2)
    limits = least_square(bounds, errors, stdtrit(N_BLOCKS - 1, 1 - 0.05 / len(lags)))
    p_value, faked = _p_value(grams), np.zeros(len(lags))
    if (high_pass := corrected.high_pass) and (high_pass.certain or p_value < 0.05):
        faked = high_pass.faked_arrow(lags, memory) / dt
        p_value = p_value if (limits > faked).any() else 1.0
    limits = np.maximum(limits - faked, 0)
    chosen = int(limits.argmax() if limits.any() else grams.sum(axis=(1, 2)).argmax())
    sigma = Measurement(float(bounds[chosen]), float(errors[chosen]), N_BLOCKS - 1)
    sigma = sigma.less(float(faked[chosen])) if faked.any() else sigma
    return Asymmetry(lags, bounds, errors, chosen, sigma, float(limits[chosen]), p_value)


def _flow(corrected: Corrected) -> Array:
    """Return the mean step of each column in which it is clear, else 0."""
    mean, n = corrected.mean_row_step(), corrected.row_sums.counts.sum()
    return mean * (mean**2 > _CLEAR_FLOW**2 * np.diag(corrected.row_steps()) / n)


def _memory(corrected: Corrected) -> int:
    """Return the lag by which half the correlation of the positions is lost, noise apart."""
    sums = corrected.row_sums
    K, variance = sums.step_curve.values, np.trace(sums.x_covariance)
    lost = np.cumsum(np.cumsum(K) - K[0] / 2)  # at lags 1, 2, ...
    forgotten = (lost - lost[0] > (variance + K[0] / 4 - lost[0]) / 2) & (not corrected.n_rings)
    return 1 + int(forgotten.argmax()) if forgotten.any() else 2 * len(K)


def _shortest_lags(corrected: Corrected, memory: int) -> tuple[int, int]:
    """Return the rows at which the areas begin, and at which the terms of single coordinates do.

    A delay between channels fakes an area over the lags that it spoils. A causal filter fakes
    none, but can give a non-Gaussian coordinate an arrow for some times as long as it smooths the
    steps. If the position is forgotten within the spoilt lags, they are the motion itself.
    """
    first, K = corrected.first_row, corrected.row_sums.step_curve.values
    clean = first if first == CLEAN_FIRST_LAG else _BEYOND_SPOILT * first
    of_areas = int(np.clip(memory // 3, 1, clean))
    smooth = int(np.argmin(np.append(_SMOOTH * K[0] < K, False)))
    return of_areas, _BEYOND_SMOOTH * smooth if smooth > 1 else min(of_areas, _BEYOND_NOISE)


def _divergence(groups: list[OddTerms], counts: Array) -> tuple[Array, Array, float]:
    """Return standardised products between blocks, replicates of the bound, and its least error.

    Products of different blocks are free of the bias that noise gives a square.
    """
    sums = np.hstack([group.sums for group in groups])
    # The groups are whitened apart. What they share is measured on the best function itself.
    mean = sums.sum(axis=0) / counts.sum()
    shared = max(np.mean(sum(g.best for g in groups) ** 2) / max(mean @ mean, 1e-30), 0.5)
    gram, pairs = sums @ sums.T, np.outer(counts, counts)
    for matrix in (gram, pairs):
        np.fill_diagonal(matrix, 0)
    total, n_pairs = (m.sum() - 2 * np.append(0, m.sum(axis=1)) for m in (gram, pairs))
    n_pairs, spread = np.maximum(n_pairs, 1), max(np.sqrt(2 * np.sum(gram**2)), 1e-300)
    # Chance alone gives the scatter of the products about their mean.
    chance = np.sqrt(2 * np.sum((gram - total[0] / n_pairs[0] * pairs) ** 2)) / n_pairs[0]
    return gram / spread, 2 * total / n_pairs / shared, 2 * chance / shared


def _p_value(grams: Array) -> float:
    """Return the share of flips whose largest statistic over the lags is as large as the data's."""
    seen = grams.sum(axis=(1, 2)).max()
    if seen > _BEYOND_ANY_FLIP:
        return 1 / (_MANY_FLIPS + 1)
    for n_flips in (_FEW_FLIPS, _MANY_FLIPS):
        signs = _signs(n_flips)
        flipped = [np.einsum("fa,fa->f", signs @ g, signs) for g in grams.astype(np.float32)]
        if (hits := np.count_nonzero(np.max(flipped, axis=0) >= seen - 1e-4)) >= _ENOUGH_HITS:
            break
    return (hits + 1) / (n_flips + 1)


@cache
def _signs(n_flips: int) -> Array:
    return np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (n_flips, N_BLOCKS))
