"""`read_trajectory`, and what it returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

from .._parameters import check_number
from .._stored import Record
from .formats import Request, load
from .roles import assign_roles
from .rows import Tracks, make_tracks
from .table import Stack, Table, from_frame

_MANY_UNNAMED = 3


@dataclass(frozen=True)
class Trajectory(Record):
    """Recordings read from a file.

    Attributes
    ----------
    data : ndarray or list of ndarray
        Ready for `fit`: one (n_samples, n_features) array, or a list with one for each track or
        run. Rows of NaN stand for missing frames.
    dt : float
        Time between rows, in `time_unit`.
    columns : list of str
        Names of the coordinates.
    time_unit : {"s", "frame", "time unit"}
        "frame" if no time step is known, and "time unit" if the file does not name its unit.
    notes : list of str
        What was read, left out, sorted or assumed.
    periods : dict
        The period of each column that the file says is wrapped, for `period`.
    """

    data: Any = field(repr=False)
    dt: float
    columns: list[str]
    time_unit: str
    notes: list[str]
    periods: dict[str, float] = field(default_factory=dict)


def read_trajectory(
    path: Any,
    *,
    columns: Sequence[str | int] | str | int | None = None,
    time: str | int | bool | None = None,
    track: str | int | bool | None = None,
    dt: float | None = None,
    rate: float | None = None,
    runs: bool = False,
    variable: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Trajectory:
    """Read positions from a file or a DataFrame.

    It reads delimited text (also gzipped), .npy, .npz, MATLAB, HDF5, Excel, Parquet and TDMS,
    and recognises the tables of TrackMate, trackpy and MOSAIC. Nothing is ever unpickled.

    Parameters
    ----------
    path : str, Path or DataFrame
        The file, whose format is told by its content.
    columns : list of str or int, optional
        The coordinates, by name (of a column or a variable) or position from 0. By default x, y
        and z if there are such, else all but time, frame, index, track and constant columns.
    time : str, int or False, optional
        The column of times or frames. False takes the rows as they come, one step apart.
    track : str, int or False, optional
        The column that tells tracks apart. False says that there is none.
    dt : float, optional
        Seconds per frame. It overrides the file.
    rate : float, optional
        Frames per second, in place of `dt`.
    runs : bool, default=False
        Take each column as a separate run of one coordinate.
    variable : str, optional
        The array, group or Excel sheet to read, if the file has several.
    separator : str, optional
        The field separator of a text file; " " stands for any white space.
    decimal : {".", ","}, optional
        The decimal mark of a text file.

    Returns
    -------
    Trajectory

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or irregularly sampled. The message names the cause,
        and the option that settles it.
    """
    given = _given_step(dt, rate)
    if decimal not in (None, ".", ",") or (separator is not None and len(separator) != 1):
        raise ValueError('decimal must be "." or ",", and separator a single character.')
    keys: Any = [columns] if isinstance(columns, str | Integral) else columns
    if keys is not None and not len(keys := list(keys)):
        raise ValueError("columns must name at least one column.")
    is_file = isinstance(path, str | os.PathLike)
    if not (is_file or hasattr(path, "iloc")):
        raise ValueError(f"path must be a file name or a DataFrame, got {type(path).__name__}.")
    try:
        wanted = [key for key in (*(keys or ()), time, track) if isinstance(key, str)]
        wanted *= any(isinstance(key, str) for key in keys or ())
        request = Request(variable, wanted, separator, decimal)
        source = load(Path(path), request) if is_file else from_frame(path)
        tracks, names = (
            _from_stack(source, keys)
            if isinstance(source, Stack)
            else _from_table(source, keys, time, track)
        )
    except ValueError as error:
        raise ValueError(f"Cannot read {path if is_file else 'the DataFrame'}: {error}") from error
    recordings, notes = tracks.recordings, source.notes
    if runs:
        recordings = [run[:, i : i + 1] for run in recordings for i in range(len(names))]
        notes.append(f"Took each of {len(names)} columns as a run of one coordinate.")
        names = names if len(names) == 1 else ["x"]
    elif len(names) > _MANY_UNNAMED and not getattr(source, "named", True):
        notes.append(
            f"Took {len(names)} columns as coordinates of one system; if each is a run, say "
            "runs (--runs)."
        )
    step, unit = _time_step(tracks, given, source.dt, notes)
    return Trajectory(
        recordings[0] if len(recordings) == 1 else recordings, step, names, unit, notes
    )


def _given_step(dt: float | None, rate: float | None) -> float | None:
    if dt is not None and rate is not None:
        raise ValueError("Give dt or rate, not both.")
    if rate is not None:
        return 1 / check_number(rate, "rate")
    return None if dt is None else check_number(dt, "dt")


def _from_table(table: Table, columns: Any, time: Any, track: Any) -> tuple[Tracks, list[str]]:
    if len(table) < 2:
        raise ValueError("it holds no table of numbers, with one sample in each of many rows.")
    roles = assign_roles(table, columns, time, track)
    keys = {"time": roles.time, "frame": roles.frame, "track": roles.track}
    used = ", ".join(f"{role} from {name!r}" for role, name in keys.items() if name)
    table.notes += [f"Took the {used}."] if used else []
    return make_tracks(table, roles), roles.coordinates


def _from_stack(stack: Stack, columns: Any) -> tuple[Tracks, list[str]]:
    """Read each recording as a table of its own, with the roles that the longest one shows."""
    if len({recording.shape[1] for recording in stack.recordings}) > 1:
        raise ValueError("its recordings differ in their number of columns.")
    tables = [
        Table(
            {str(i): column for i, column in enumerate(recording.T)}, named=False, matrix=recording
        )
        for recording in stack.recordings
        if len(recording) > 1
    ]
    longest = max(tables, key=len)
    roles = assign_roles(longest, columns, None, False)
    reference = make_tracks(longest, roles)
    stack.notes.extend(longest.notes)
    recordings = [part for table in tables for part in make_tracks(table, roles).recordings]
    return Tracks(recordings, reference.step, reference.unit), roles.coordinates


def _time_step(
    tracks: Tracks, given: float | None, stated: float | None, notes: list[str]
) -> tuple[float, str]:
    """Return dt and its unit: the user's, else that of the stamps, else one the file states."""
    step = float(f"{tracks.step:.12g}")
    if tracks.unit == "frame" and (per_frame := given or stated):
        notes += [] if given else [f"The file states {per_frame:.6g} s per frame."]
        return per_frame * step, "s"
    if given:
        if tracks.unit == "s" and abs(given / step - 1) > 0.01:
            notes.append(f"The given dt of {given:.6g} replaces the file's {step:.6g}.")
        return given, "s"
    if tracks.unit == "frame":
        notes.append(
            "No time step is known, so rates are per frame. Give dt or rate (--dt, --rate)."
        )
    return step, tracks.unit
