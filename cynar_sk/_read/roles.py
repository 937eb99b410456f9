"""Decide which columns are coordinates, and which give the time, the frame and the track."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._tracks.screening import is_clock
from .._typing import Array
from .cells import is_date, is_missing, to_numbers
from .names import role_of, split_unit
from .table import Table

_SAMPLE = 200_000
_TRACKERS = {
    "TrackMate": {"position_x", "track_id"},
    "MOSAIC": {"trajectory", "frame", "x"},
    "trackpy": {"particle", "frame", "x"},
}


@dataclass(frozen=True)
class Roles:
    coordinates: list[str]
    time: str | None
    frame: str | None
    track: str | None


def assign_roles(table: Table, columns: Sequence[Any] | None, time: Any, track: Any) -> Roles:
    """Use the user's choices, then the names, then the values. False means there is none."""
    chosen = None if columns is None else [name for key in columns for name in _resolve(table, key)]
    claims = {name: _claim(name, column) for name, column in table.columns.items()}
    given = {
        role: _resolve(table, key)[0]
        for role, key in (("time", time), ("track", track))
        if key is not None and key is not False
    }
    free = [name for name in table.columns if name not in given.values()]

    def best(role: str) -> str | None:
        named = [n for n in free if claims[n][0] == role and n not in (chosen or ())]
        useless = _is_empty if role == "track" else _is_constant
        named = [n for n in named if not useless(table.columns[n])]
        return given.get(role) or min(named, key=lambda name: claims[name][1], default=None)

    kinds = {name: _kind(name, table.columns[name], claims[name][0]) for name in free}
    time_name, frame_name, track_name = best("time"), best("frame"), best("track")
    if time_name and claims[time_name][0] == "frame":
        time_name, frame_name = None, time_name
    spare = [name for name in free if name not in (time_name, frame_name, track_name)]
    clocks = [name for name in spare if kinds[name] == "clock"]
    if time_name is None:
        time_name = next((n for n in clocks if not _counts(table.columns[n])), None)
    if time_name is None and frame_name is None:
        counters = [n for n in clocks if _counts(table.columns[n])]
        frame_name = min(
            counters, key=lambda n: len(np.unique(table.columns[n][:_SAMPLE])), default=None
        )
    if track_name is None and (clock := frame_name or time_name):
        track_name = _track_by_values(
            table, [n for n in spare if n not in (clock, *(chosen or ()))], clock
        )
    if time is False:
        time_name = frame_name = None
    used = (time_name, frame_name, track_name)
    coordinates = _coordinates(table, chosen, {n: k for n, k in kinds.items() if n not in used})
    lowered = {name.lower() for name in table.columns}
    table.notes += [
        f"Recognised a {name} table." for name, keys in _TRACKERS.items() if keys <= lowered
    ][:1]
    return Roles(coordinates, time_name, frame_name, None if track is False else track_name)


def _claim(name: str, column: Array) -> tuple[str, int]:
    """Return the role that a name claims, unless it is that of a label and the values are not."""
    role, rank = role_of(name)
    if role in ("track", "index") and column.dtype.kind == "f":
        head = column[:1000][np.isfinite(column[:1000])]
        if (head % 1 != 0).any() and len(np.unique(head)) > 0.9 * len(head):
            return "", 0
    return role, rank


def _resolve(table: Table, key: Any) -> list[str]:
    """Return the columns meant by a name, a position, or a range of positions such as "0-38"."""
    names, text = list(table.columns), str(key).strip()
    if not isinstance(key, Integral):
        for simplify in (
            str,
            str.lower,
            lambda name: split_unit(name)[0],
            lambda n: n.rpartition("/")[2],
        ):
            if len(matches := [name for name in names if simplify(name) == simplify(text)]) == 1:
                return matches
    first, _, last = text.partition("-")
    if first.isdigit() and last.isdigit() and int(first) <= int(last) < len(names):
        return names[int(first) : int(last) + 1]
    if text.removeprefix("-").isdigit() and -len(names) <= int(text) < len(names):
        return [names[int(text)]]
    raise ValueError(f"it has no column {key!r}. Its columns are {_listed(names)}.")


def _coordinates(table: Table, chosen: list[str] | None, kinds: dict[str, str]) -> list[str]:
    if chosen is not None:
        for name in chosen:
            if kinds.get(name, "clock") in ("clock", "label") or chosen.count(name) > 1:
                raise ValueError(
                    f"column {name!r} is a time, frame, index or track column, or is given twice. "
                    "Leave it out of columns (--columns)."
                )
        return chosen
    usable = [name for name, kind in kinds.items() if kind == "values"]
    ranks = {name: role_of(name)[1] for name in kinds if role_of(name)[0] == "position"}
    positions = [name for name in ranks if ranks[name] == min(ranks.values())]
    if broken := [name for name in positions if kinds[name] == "text"]:
        return broken  # reading them reports the cell at fault
    coordinates = [name for name in positions if name in usable] or usable
    if not coordinates:
        raise ValueError(
            f"none of its columns ({_listed(list(table.columns))}) is a coordinate: each holds "
            "text, is constant, or never turns back, as a time or a counter does."
        )
    for kind, reason in (
        ("constant", "constant or empty"),
        ("clock", "a time or counter"),
        ("label", "a label, or a number that never turns back"),
        ("values", "not a position by its name; columns (--columns) can add it"),
    ):
        if left := [name for name in kinds if kinds[name] == kind and name not in coordinates]:
            table.notes.append(f"Left out {_listed(left)}: {reason}.")
    return coordinates


def _kind(name: str, column: Array, role: str) -> str:
    """Return "values", "clock", "constant", "text", or "label" if it only rises or is named so."""
    head = column[:_SAMPLE]
    if column.dtype.kind in "Mm" or (
        column.dtype.kind == "O" and len(head) and is_date(str(head[0]))
    ):
        return "clock"
    if column.dtype.kind not in "iuf":
        head, wrong = to_numbers(head[:1000].astype(object))
        if wrong.mean() > 0.5 or column.dtype.kind == "b":
            return "text"
    if _is_constant(column if column.dtype.kind in "iuf" else head):
        return "constant"
    head = head[np.isfinite(head)]
    head = (head - head.min()).astype(float) if len(head) else head
    steps = np.diff(head)
    if role != "position" and len(steps) > 5:
        if is_clock(steps):
            return "clock" if np.mean(steps != 0) > 0.05 else "label"
        if is_clock(np.diff(np.sort(head))) and _is_lattice(np.diff(np.sort(head))):
            return "clock"
    return "label" if role in ("time", "frame", "track", "index") else "values"


def _is_lattice(gaps: Array) -> bool:
    """Whether sorted values are evenly spaced and distinct, as shuffled time stamps are."""
    usual = np.median(gaps)
    return bool(usual > 0 and np.mean(np.abs(gaps - usual) < 0.3 * usual) > 0.8)


def _is_constant(column: Array) -> bool:
    if column.dtype.kind not in "iuf":
        return all(cell == column[0] for cell in column)
    for part in (column[:1000], column):
        if len(part) and np.fmax.reduce(part) > np.fmin.reduce(part):
            return False
    return True


def _is_empty(column: Array) -> bool:
    return all(map(is_missing, column))


def _counts(column: Array) -> bool:
    """Whether a clock counts in ones, as frames and rows do."""
    if column.dtype.kind not in "iuf":
        return False
    values = np.unique(column[:_SAMPLE])
    values = values[np.isfinite(values)]
    return bool((values % 1 == 0).all() and np.median(np.diff(values)) == 1)


def _track_by_values(table: Table, names: list[str], clock: str) -> str | None:
    """Return an id column that tells apart the rows with the same time."""
    stamps = table.columns[clock][:_SAMPLE]
    if stamps.dtype.kind not in "iuf" or len(np.unique(stamps)) > 0.9 * len(stamps):
        return None
    for name in names:
        ids = table.columns[name][:_SAMPLE]
        if ids.dtype.kind in "iuf" and not (ids % 1 == 0).all():
            continue
        labels, code = np.unique(ids.astype(str), return_inverse=True)
        labelled = role_of(name)[0] == "index" or np.mean(np.diff(code) != 0) < 0.2
        distinct = len(np.unique(np.column_stack([code, stamps]), axis=0)) > 0.99 * len(stamps)
        if labelled and distinct and 1 < len(labels) < len(ids) / 3:
            return name
    return None


def _listed(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
