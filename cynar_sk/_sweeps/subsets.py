"""Fit the same estimator on subsets of the columns."""

import warnings
from collections.abc import Iterable
from itertools import combinations, pairwise
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from .._blocks.measurement import Measurement
from .._estimators.base import BaseCynar
from .._estimators.settings import check_jobs, check_periods, column_index, make_settings
from .._results.findings import CynarWarning
from .._tracks.recordings import ColumnView, as_recordings, column_names
from .._typing import Array
from .tasks import check_estimator, run_tasks

_MOST_COLUMNS_FOR_ALL = 10


def subset_sweep(
    estimator: Any,
    X: Any,
    subsets: Iterable[Any] | None = None,
    n_jobs: int | None = None,
    *,
    progress: bool = False,
) -> dict[str, Any]:
    """Fit a clone of `estimator` on each subset of the columns of X.

    Each subset sees only its own columns, and its σ is a lower bound on that of the whole. The
    largest of several noisy bounds is biased upward: `partition_bound` allows for that.

    Parameters
    ----------
    estimator : estimator
        One of the four estimators. Its `D`, `period` and `anisotropy` describe all of X.
    X : array, DataFrame, list of those, or 3-D array
        Positions, as for `fit`.
    subsets : list, optional
        Each entry is a column or a list of columns, by index or name. By default every subset,
        for up to 10 columns.
    n_jobs : int, optional
        Number of joblib workers. Results do not depend on it.
    progress : bool, default=False
        Count finished subsets on standard error.

    Returns
    -------
    dict
        Columns for a DataFrame: `subset`, `sigma`, `sigma_se`, `traffic`, `inflow`, the 95 %
        interval as `low` and `high`, `reliable`, and `problem`. A subset that fails has NaN and
        its reason in `problem`.
    """
    table = fit_subsets(estimator, X, subsets, n_jobs, progress)
    warn_of_problems(table)
    intervals = np.array([sigma.interval(0.95) for sigma in table.pop("measurement")])
    return {**table, "low": intervals[:, 0], "high": intervals[:, 1]}


def fit_subsets(
    estimator: Any,
    X: Any,
    subsets: Iterable[Any] | None,
    n_jobs: int | None,
    progress: bool = False,
) -> dict[str, Any]:
    """Return the table of a sweep, with a column of measurements in place of the intervals."""
    arrays, names = as_recordings(X), column_names(X)
    n = arrays[0].shape[1]
    params = check_estimator(estimator).get_params()
    settings = make_settings(params, n)
    periods = check_periods(params["period"], n, names)
    labels = _all_subsets(names or list(range(n))) if subsets is None else _listed(subsets)
    # One array is shared with the workers; a list of small ones would be sent with every task.
    joined, stored = _stored(arrays[0] if len(arrays) == 1 else np.concatenate(arrays))
    edges, tasks = np.cumsum([0] + [len(array) for array in arrays]), []
    for label in labels:
        columns = [column_index(key, n, names, "subsets") for key in label]
        if len(set(columns)) != len(columns) or not columns:
            raise ValueError(f"subsets must each hold distinct columns, got {label!r}.")
        own = clone(estimator).set_params(period=[periods[i] or None for i in columns])
        if "n_jobs" in params:
            own.set_params(n_jobs=1)
        if settings.D is not None:
            own.set_params(D=settings.D[np.ix_(columns, columns)])
        if settings.anisotropy is not None:
            own.set_params(anisotropy=settings.anisotropy[columns])
        own_names = [str(names[i] if names else i) for i in columns]
        tasks.append((own, joined, edges, [stored[i] for i in columns], own_names))
    rows = run_tasks(_fit_subset, tasks, check_jobs(n_jobs), progress)
    table: dict[str, Any] = {
        "subset": labels,
        **{key: [row[key] for row in rows] for key in rows[0]},
    }
    numeric = ("sigma", "sigma_se", "traffic", "inflow", "reliable")
    return table | {key: np.array(table[key]) for key in numeric}


def warn_of_problems(table: dict[str, Any]) -> None:
    """Raise one warning for all the unreliable subsets."""
    bad = [f"{s}: {p}" for s, p in zip(table["subset"], table["problem"], strict=True) if p]
    if bad:
        message = (
            f"{len(bad)} of {len(table['subset'])} subsets are not reliable. {'; '.join(bad[:3])}"
        )
        warnings.warn(message, CynarWarning, stacklevel=3)


def _stored(recording: Any) -> tuple[Array, list[int]]:
    """Return the array behind a view, which joblib knows how to share, and the columns viewed."""
    if not isinstance(recording, ColumnView):
        return recording, list(range(recording.shape[1]))
    array, columns = _stored(recording.array)
    return array, [columns[i] for i in recording.indices]


def _all_subsets(keys: list[Any]) -> list[tuple[Any, ...]]:
    if len(keys) > _MOST_COLUMNS_FOR_ALL:
        raise ValueError(
            f"{len(keys)} columns have {2 ** len(keys) - 1:,} subsets, too many to fit them all "
            f"(the limit is {_MOST_COLUMNS_FOR_ALL} columns). List those you want in subsets."
        )
    return [subset for size in range(len(keys)) for subset in combinations(keys, size + 1)]


def _listed(subsets: Iterable[Any]) -> list[tuple[Any, ...]]:
    try:
        labels = [(s,) if isinstance(s, str | Integral) else tuple(s) for s in subsets]
    except TypeError as error:
        raise ValueError(f"subsets must be a list of lists of columns, got {subsets!r}.") from error
    if not labels or isinstance(subsets, str):
        raise ValueError(f"subsets must be a list of at least one subset, got {subsets!r}.")
    return [tuple(key.item() if isinstance(key, np.generic) else key for key in s) for s in labels]


def _fit_subset(
    estimator: BaseCynar, joined: Array, edges: Array, columns: list[int], names: list[str]
) -> dict[str, Any]:
    views: list[Any] = [ColumnView(joined[a:b], columns, names) for a, b in pairwise(edges)]
    if type(estimator).fit is not BaseCynar.fit:  # a subclass expects real arrays
        views = [np.asarray(view) for view in views]
    sigma, traffic, inflow = Measurement(), np.nan, np.nan
    try:
        estimator._fit_quietly(views[0] if len(views) == 1 else views)
    except Exception as error:  # whatever it is, the other subsets are still worth having
        problem = f"{type(error).__name__}: {error}"
    else:
        sigma = estimator._sigma(estimator._estimate)
        traffic, inflow = (getattr(estimator, name, np.nan) for name in ("traffic_", "inflow_"))
        problem = ", ".join(name for name, f in estimator.diagnostics_.items() if f.unreliable)
    return {
        "sigma": sigma.value,
        "sigma_se": sigma.se,
        "traffic": traffic,
        "inflow": inflow,
        "reliable": not problem,
        "problem": problem,
        "measurement": sigma,
    }
