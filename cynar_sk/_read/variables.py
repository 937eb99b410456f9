"""Pick the trajectory out of the named arrays of a .npz, MATLAB, HDF5 or TDMS file."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Array
from .names import role_of
from .table import Stack, Table, check_size, unique_names

_RATE_NAMES = "fps|fs|(frame|sample|sampling)_?(rate|freq(uency)?)"


def from_array(array: Array) -> Table | Stack:
    """Return the columns of one array as views. Its longer axis is time."""
    if array.dtype.names:
        return Table({name: array[name].ravel() for name in array.dtype.names})
    if array.dtype.kind not in "iuf":
        raise ValueError(f"it holds {array.dtype} values, not real numbers.")
    array = np.atleast_1d(np.squeeze(array) if array.ndim != 3 or 1 in array.shape[:2] else array)
    if array.ndim == 3:
        if array.shape[1] < array.shape[2]:
            raise ValueError(f"its shape is {array.shape}, not (recordings, samples, coordinates).")
        return Stack(list(array), [f"Took the 3-D array as {len(array)} recordings."])
    if array.ndim > 3 or array.size == 0:
        raise ValueError(f"an array of shape {array.shape} is no trajectory.")
    matrix = array.reshape(len(array), -1)
    turned = matrix.shape[1] > len(matrix)
    matrix = matrix.T if turned else matrix
    check_size(0, matrix.shape[1])
    columns = {str(i): column for i, column in enumerate(matrix.T)}
    notes = ["Took each row of the array as a column, since the rows are longer."] * turned
    return Table(columns, named=False, notes=notes, matrix=matrix)


def from_variables(
    variables: Mapping[str, Any], variable: str | None, wanted: list[str]
) -> Table | Stack:
    """Return the table that these arrays form. They are read only if they are chosen.

    `variable` names one array or a group of them; `wanted` holds the column names that the
    user gave. Otherwise the longest arrays are the trajectory.
    """
    arrays = {name: v for name, v in variables.items() if _is_numeric(v) and _length(v) > 1}
    chosen: Mapping[str, Any]
    if variable is not None:
        path = variable.strip("/")
        inside = {
            n: v for n, v in arrays.items() if path in (n, _leaf(n)) or n.startswith(f"{path}/")
        }
        if not inside:
            raise ValueError(f"it has no variable {variable!r}, only {_listed(arrays)}.")
        chosen = _longest(inside) if not _are_tracks(inside) else inside
    elif named := {n: v for n, v in arrays.items() if n in wanted or _leaf(n) in wanted}:
        chosen = named
    else:
        chosen = arrays if _are_tracks(arrays) else _guess(arrays)
    if not chosen:
        raise ValueError("it holds no array of numbers.")
    check_size(8 * sum(np.prod(v.shape, dtype=float) for v in chosen.values()))
    if _are_tracks(chosen):
        tracks = [np.asarray(v, dtype=float).reshape(len(v), -1) for v in chosen.values()]
        return Stack(
            tracks, [f"Took the {len(tracks)} cells as recordings."], _stated_step(variables)
        )
    lengths = {_length(v) for v in chosen.values()}
    if len(lengths) > 1:
        raise ValueError(f"{_listed(chosen)} differ in length. Choose with columns (--columns).")
    peers = {
        n: v
        for n, v in arrays.items()
        if _length(v) in lengths and _parent(n) in map(_parent, chosen)
    }
    keys = {n: v for n, v in peers.items() if role_of(_leaf(n))[0] in ("time", "frame", "track")}
    chosen = {**chosen, **keys}
    joined = _join(chosen)
    joined.notes.append(f"Read the variables {_listed(chosen)}.")
    if isinstance(joined, Stack):
        return Stack(joined.recordings, joined.notes, _stated_step(variables))
    joined.dt = _stated_step(variables)
    return joined


def _guess(arrays: Mapping[str, Any]) -> Mapping[str, Any]:
    positions = _longest({n: v for n, v in arrays.items() if role_of(_leaf(n))[0] == "position"})
    longest = _longest(arrays)
    if positions and 2 * _length(next(iter(positions.values()))) > _length(
        next(iter(longest.values()))
    ):
        longest = dict(sorted(positions.items()))
    data = {n: v for n, v in longest.items() if role_of(_leaf(n))[0] in ("", "position")}
    wide = [v for v in data.values() if np.prod(v.shape) > _length(v) or v.dtype.names]
    if len(set(map(_parent, data))) > 1 or (wide and len(data) > 1):
        raise ValueError(
            f"any of {_listed(data)} could be the trajectory. Choose with variable (--variable)."
        )
    return longest


def _join(arrays: Mapping[str, Any]) -> Table | Stack:
    parts = {_leaf(name): from_array(np.asarray(array)) for name, array in arrays.items()}
    tables = {name: part for name, part in parts.items() if isinstance(part, Table)}
    if len(tables) < len(parts):
        return next(part for part in parts.values() if isinstance(part, Stack))
    if len(parts) < len(arrays):
        raise ValueError(
            f"{_listed(arrays)} share names. Choose a group with variable (--variable)."
        )
    names: list[str] = []
    columns: list[Array] = []
    n_wide = sum(len(table.columns) > 1 for table in tables.values())
    for name, table in sorted(tables.items(), key=lambda item: len(item[1].columns) == 1):
        own = [f"{name}[{key}]" if n_wide > 1 else key for key in table.columns]
        names += own if table.named or len(own) > 1 else [name]
        columns += table.columns.values()
    named = n_wide == 0 or any(table.named for table in tables.values())
    return Table(dict(zip(unique_names(names), columns, strict=True)), named=named)


def _stated_step(variables: Mapping[str, Any]) -> float | None:
    for pattern, power in (("dt", 1), (_RATE_NAMES, -1)):
        for name, value in variables.items():
            scalar = _is_numeric(value) and not value.dtype.names and np.prod(value.shape) == 1
            if scalar and re.fullmatch(pattern, _leaf(name), re.I):
                number = float(np.ravel(value)[0])
                return number**power if 0 < number < np.inf else None
    return None


def _is_numeric(value: Any) -> bool:
    dtype = getattr(value, "dtype", None)
    return (
        dtype is not None and value.shape is not None and (dtype.kind in "iuf" or bool(dtype.names))
    )


def _are_tracks(arrays: Mapping[str, Any]) -> bool:
    """Whether these are the cells of one MATLAB cell array."""
    return (
        len(arrays) > 1
        and len(set(map(_parent, arrays))) == 1
        and all(n.endswith("}") for n in arrays)
    )


def _length(value: Any) -> int:
    return int(max(value.shape, default=1))


def _longest(arrays: Mapping[str, Any]) -> dict[str, Any]:
    most = max(map(_length, arrays.values()), default=0)
    return {name: value for name, value in arrays.items() if _length(value) == most}


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _parent(name: str) -> str:
    return name.rpartition("/")[0]


def _listed(arrays: Mapping[str, Any]) -> str:
    names = unique_names(list(arrays))
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
