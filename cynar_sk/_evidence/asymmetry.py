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
from .odd_terms import area_terms, own_terms
from .windows import N_BLOCKS, Windows, gather

# A causal filter gives a non-Gaussian signal an arrow of its own, well past the lags it spoils.
_BEYOND_FILTER = 2
_FEW_FLIPS, _MANY_FLIPS, _ENOUGH_HITS = 500, 20_000, 20
_BEYOND_ANY_FLIP = 16.0  # standard deviations, which none of so many flips reaches


def find_asymmetry(screened: Screened, corrected: Corrected, dt: float) -> Asymmetry | None:
    """Return the bound against the lag, or None if the tracks hold too few windows."""
    segments, first = corrected.segments, corrected.first_lag
    in_columns = np.diag(1 / np.linalg.norm(np.linalg.inv(np.asarray(segments.basis)), axis=1))
    shortest = 1 if first == CLEAN_FIRST_LAG else _BEYOND_FILTER * first
    ladder = gather(replace(segments, basis=in_columns), shortest)
    if not ladder:
        return None
    periods = in_columns @ screened.ring_periods
    # A vibration can sweep an area, but as a Gaussian it has no arrow in a single coordinate.
    paired = (periods == 0) & (corrected.resonance is None)
    grams, replicates, floors = map(
        np.array,
        zip(*(_divergence(w, periods, paired, segments.factor) for w in ladder), strict=True),
    )
    lags = np.array([windows.lag for windows in ladder]) * segments.factor
    durations = (2 * lags + segments.factor - 1) * dt
    bounds = replicates[:, 0] / durations
    errors = np.maximum(np.sqrt(jackknife.variance(replicates.T)), floors) / durations
    limits = least_square(bounds, errors, stdtrit(N_BLOCKS - 1, 1 - 0.05 / len(lags)))
    chosen = int(limits.argmax() if limits.any() else grams.sum(axis=(1, 2)).argmax())
    sigma = Measurement(float(bounds[chosen]), float(errors[chosen]), N_BLOCKS - 1)
    at_least, p_value = float(limits[chosen]), _p_value(grams)
    if corrected.high_pass:
        faked = corrected.high_pass.most_faked / dt
        sigma, p_value = sigma.less(faked), p_value if at_least > faked else 1.0
        at_least = max(at_least - faked, 0.0)
    return Asymmetry(lags, bounds, errors, chosen, sigma, at_least, p_value)


def _divergence(
    windows: Windows, periods: Array, paired: Array, factor: int
) -> tuple[Array, Array, float]:
    """Return the standardised products between blocks, replicates of the bound, and its least error.

    Products of different blocks are free of the bias that noise gives a square.
    """
    groups = [own_terms(windows, periods)]
    groups += [area_terms(windows, paired, factor)] if paired.sum() > 1 else []
    sums, counts = np.hstack([g.sums for g in groups]), np.bincount(windows.block, None, N_BLOCKS)
    # The groups are whitened apart. What they share is measured on the best function itself.
    mean = sums.sum(axis=0) / counts.sum()
    shared = max(np.mean(sum(g.best for g in groups) ** 2) / max(mean @ mean, 1e-300), 0.5)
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
