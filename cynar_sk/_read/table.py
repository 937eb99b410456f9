"""What every format is read into, and the limits on it."""

from dataclasses import dataclass, field
from typing import Any

from .._typing import Array

MOST_COLUMNS = 10_000
MOST_BYTES = 4 << 30  # of anything that must be held in memory; a .npy file is mapped instead


@dataclass
class Table:
    """Columns of equal length. Those that are not numbers hold objects or dates."""

    columns: dict[str, Array]
    named: bool = True  # False if the names are only positions
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    dt: float | None = None  # if the file states it, in seconds
    exact: dict[str, Array] = field(default_factory=dict)  # huge numbers, less an offset
    matrix: Array | None = None  # the array of which the columns are views

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))


@dataclass(frozen=True)
class Stack:
    """Recordings that a file holds ready-made."""

    recordings: list[Array]
    notes: list[str]
    dt: float | None = None


def check_size(n_bytes: float, n_columns: int = 0) -> None:
    """Refuse what is past the limits, before it is read."""
    if n_columns > MOST_COLUMNS:
        raise ValueError(
            f"it has {n_columns:,} columns, and the limit is {MOST_COLUMNS:,}. Store one sample "
            "per row."
        )
    if n_bytes > MOST_BYTES:
        raise ValueError(
            f"it holds more than {MOST_BYTES >> 30} GiB. Save the positions as .npy, which is "
            "read in chunks at any size."
        )


def unique_names(names: list[Any]) -> list[str]:
    """Return printable, distinct names; an empty one becomes its position."""
    seen: dict[str, None] = {}
    for i, name in enumerate(names):
        text = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split()) or str(i)
        while text in seen:
            text = f"{text}.{i}"
        seen[text] = None
    return list(seen)


def from_frame(frame: Any) -> Table:
    """Return the columns of a DataFrame, and of its index where that is named or holds times."""
    import pandas as pd

    check_size(0, frame.shape[1])
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if levels:
        frame = frame.reset_index(levels)
    elif frame.index.dtype.kind in "Mm" and frame.index.name is None:
        frame = frame.reset_index(names="time")
    columns = {}
    for i, name in enumerate(unique_names(list(frame.columns))):
        column = frame.iloc[:, i]
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            column = column.dt.tz_convert(None)
        nullable = column.dtype.kind in "iuf" and column.hasnans
        columns[name] = (
            column.to_numpy(float, na_value=float("nan")) if nullable else column.to_numpy()
        )
    return Table(columns, named=any(isinstance(name, str) for name in frame.columns))
