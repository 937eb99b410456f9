"""T and D of each sub-trajectory, for each window tolerance H."""

from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from .._methods.interface import Settings
from .._typing import Array
from . import exppoly

DEFAULT_H = np.linspace(0.05, 0.5, 10)
DEFAULT_FIRST_LAG = 2


@dataclass(frozen=True)
class Sweep:
    """Results per sample, with shape (n_H, n_sub_trajectories, ...)."""

    H: Array
    D: Array
    traffic: Array
    noise: Array  # C(0) less the fit's value there

    @property
    def best(self) -> int:
        """H*: the least variance across sub-trajectories."""
        return int(np.nan_to_num(self.traffic.var(axis=1), nan=np.inf).argmin())


def sweep(curves: list[Array], first_lag: int, known_D: Array | None, settings: Settings) -> Sweep:
    """Fit every pair of coordinates in every sub-trajectory."""
    H = DEFAULT_H if settings.H is None else settings.H
    form = (settings.n_exponentials, settings.degree)
    jobs = (delayed(_fit_pairs)(C, H, first_lag, *form) for C in curves)
    noise, slope, curvature = np.stack(Parallel(settings.n_jobs)(jobs), axis=2)
    D = -slope if known_D is None else np.broadcast_to(known_D, slope.shape)
    scale = np.sqrt(np.abs(np.einsum("hsii->hsi", D)))
    scale[scale == 0] = 1  # a column that stands still in one sub-trajectory
    unit = scale[..., None] * scale[..., None, :]
    traffic = -np.sum(np.linalg.pinv(D / unit) * curvature / unit, axis=(2, 3)) / 4
    return Sweep(H, D, traffic, noise)


def _fit_pairs(C: Array, H: Array, first_lag: int, n_exponentials: int, degree: int) -> Array:
    results = np.empty((3, len(H), *C.shape[:2]))
    for i, j in zip(*np.triu_indices(len(C)), strict=True):
        stops = np.array([exppoly.window_stop(C[i, j], first_lag, h) for h in H])
        for stop in np.unique(stops):
            fit = exppoly.fit(C[i, j], first_lag, stop, n_exponentials, degree)
            row = np.array([C[i, j, 0] - fit(np.zeros(1))[0], *fit.derivatives()])[:, None]
            results[:, stops == stop, i, j] = results[:, stops == stop, j, i] = row
    return results
