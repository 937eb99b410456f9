"""Cross-validation over blocks, which are contiguous sub-trajectories."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._typing import Array

_FOLDS = 5


@dataclass(frozen=True)
class Folds:
    """Which blocks train and which test, as boolean arrays of shape (n_splits, n_blocks)."""

    train: Array
    test: Array

    @classmethod
    def contiguous(cls, n_blocks: int, n_splits: int = _FOLDS) -> "Folds":
        test = (np.arange(n_blocks) + 0.5) * n_splits // n_blocks == np.arange(n_splits)[:, None]
        return cls(~test, test)

    @property
    def n_blocks(self) -> int:
        return self.test.shape[1]

    def partition(self) -> "Folds":
        """Return these folds if they hold out each block once, else contiguous ones that do."""
        exact = (self.test.sum(axis=0) == 1).all() and (self.train == ~self.test).all()
        return self if exact else Folds.contiguous(self.n_blocks)

    def groups(self) -> tuple[Array, Array, Array]:
        """Merge blocks that no split tells apart. Return each block's group, then the splits."""
        roles, group = np.unique(np.vstack([self.train, self.test]), axis=1, return_inverse=True)
        train, test = np.split(roles.astype(np.float32), 2)
        return group.ravel(), train, test


class Scored(Protocol):
    @property
    def scores(self) -> Array: ...


_Trial = TypeVar("_Trial", bound=Scored)


def search(
    trial: Callable[[float], _Trial], sizes: Array, stop_early: bool, n_jobs: int | None
) -> list[_Trial]:
    """Try cell sizes from coarse to fine. With `stop_early`, end two sizes past the best."""
    trials: list[_Trial] = []
    width = effective_n_jobs(n_jobs)
    with Parallel(width, backend="threading") as parallel:  # the trials share large arrays
        for start in range(0, len(sizes), width):
            for result in parallel(delayed(trial)(size) for size in sizes[start : start + width]):
                trials.append(result)
                means = [t.scores.mean() for t in trials]
                if stop_early and len(trials) > 3 and len(trials) - np.argmax(means) > 2:
                    return trials
    return trials
