"""Recognise a file by its first bytes, and hand it to the library that reads that format."""

import logging
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._optional import require
from .table import Stack, Table, check_size, from_frame
from .text import parse_text, read_text
from .variables import from_array, from_variables

_HDF5 = b"\x89HDF\r\n\x1a\n"
_BINARY_SUFFIXES = {".npy", ".npz", ".h5", ".hdf5", ".xlsx", ".parquet", ".tdms"}


@dataclass(frozen=True)
class Request:
    """The options that decide what is read from a file."""

    variable: str | None
    wanted: list[str]
    separator: str | None
    decimal: str | None


def load(path: Path, request: Request) -> Table | Stack:
    """Return what the file holds. Any fault of the file is a ValueError."""
    with path.open("rb") as stream:
        head = stream.read(520)
    if not head:
        raise ValueError("it is empty.")
    kind, reader = _recognise(path, head)
    try:
        return reader(path, request)
    except (ImportError, MemoryError, Warning):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        if type(error) is ValueError and _raised_here(error):
            raise
        reason = " ".join(str(error).split())[:160] or type(error).__name__
        raise ValueError(f"it is a damaged or truncated {kind} file ({reason}).") from error


def _raised_here(error: Exception) -> bool:
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    return trace is not None and trace.tb_frame.f_globals["__name__"].startswith(__package__ or "")


def _recognise(path: Path, head: bytes) -> tuple[str, Callable[[Path, Request], Table | Stack]]:
    if head.startswith(b"\x93NUMPY"):
        return ".npy", _read_npy
    if head.startswith(_HDF5) or head[512:] == _HDF5:
        return "HDF5", _read_hdf5
    if head.startswith(b"MATLAB ") and b"MAT-file" in head[:30]:
        return "MATLAB", _read_matlab
    if head.startswith(b"PK\x03\x04"):
        return "Excel or .npz", _read_zip
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "Excel", lambda path, request: _read_excel(path, request, "xlrd")
    if head.startswith(b"PAR1"):
        return "Parquet", _read_parquet
    if head.startswith(b"TDSm"):
        return "TDMS", _read_tdms
    if head[0] == 0x80 and head[1:2] in (b"\x02", b"\x03", b"\x04", b"\x05"):
        raise ValueError(
            "it is a pickle, which could run code and is never opened. Save it as CSV."
        )
    if path.suffix.lower() in _BINARY_SUFFIXES:
        raise ValueError(
            f"it is not the {path.suffix} file that its name says. If it is text, rename it."
        )
    return "text", lambda path, request: read_text(path, request.separator, request.decimal)


def _read_npy(path: Path, request: Request) -> Table | Stack:
    with path.open("rb") as stream:
        if b"'|O'" in stream.read(1024).partition(b"\n")[0]:
            raise ValueError(
                "it holds pickled objects, which are never opened. Save a numeric array."
            )
    return from_array(np.load(path, mmap_mode="r", allow_pickle=False))


def _read_zip(path: Path, request: Request) -> Table | Stack:
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        check_size(sum(member.file_size for member in archive.infolist()))
    if "xl/workbook.xml" in members:
        return _read_excel(path, request, "openpyxl")
    if not any(member.endswith(".npy") for member in members):
        raise ValueError("it is a zip archive, but neither .npz nor .xlsx. Unpack it first.")
    variables = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                variables[name] = archive[name]
            except ValueError as error:
                if "pickle" not in str(error):  # pickled members are passed over, unopened
                    raise
    if not variables:
        raise ValueError(
            "it holds only pickled objects, which are never opened. Save numeric arrays."
        )
    return from_variables(variables, request.variable, request.wanted)


def _read_excel(path: Path, request: Request, engine: str) -> Table:
    import pandas as pd

    require(engine, "formats", "Reading Excel files")
    with path.open("rb") as stream:
        sheets = pd.read_excel(stream, sheet_name=None, header=None, dtype=object, engine=engine)
    longest = max(map(len, sheets.values()))
    names = [name for name, sheet in sheets.items() if 2 * len(sheet) > longest]
    if request.variable is not None:
        names = [name for name in sheets if name == request.variable]
    if longest and len(names) != 1:
        raise ValueError(f"choose one of its sheets, {list(sheets)}, with variable (--variable).")
    if not names:
        raise ValueError("it is empty.")
    cells = sheets[names[0]].dropna(axis=1, how="all").map(_on_one_line)
    if cells.shape[1] == 1:  # text that was pasted into one column still has its separators
        table = parse_text("\n".join(map(str, cells.iloc[:, 0])) + "\n", None, request.decimal)
    else:
        table = parse_text(cells.to_csv(sep="\t", header=False, index=False), "\t", request.decimal)
    table.notes[:] = [f"Read {len(table):,} rows from the sheet {names[0]!r}."]
    return table


def _on_one_line(cell: Any) -> Any:
    return " ".join(cell.splitlines()).replace("\t", " ") if isinstance(cell, str) else cell


def _read_parquet(path: Path, request: Request) -> Table:
    parquet = require("pyarrow.parquet", "formats", "Reading Parquet files")
    with parquet.ParquetFile(path) as source:
        shape = source.metadata
        check_size(8 * shape.num_rows * shape.num_columns, shape.num_columns)
        return from_frame(source.read().to_pandas())


def _read_matlab(path: Path, request: Request) -> Table | Stack:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as stream:
        check_size(8 * sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(stream)))
        stream.seek(0)
        contents = loadmat(stream, simplify_cells=True)
    public = {name: value for name, value in contents.items() if not name.startswith("__")}
    return from_variables(dict(_flatten(public)), request.variable, request.wanted)


def _flatten(group: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the arrays inside MATLAB structs and cell arrays, under path-like names."""
    for name, value in group.items():
        if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            value = {f"{{{i + 1}}}": cell for i, cell in enumerate(value)}
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}/")
        elif isinstance(value, int | float) or type(value) is np.ndarray:
            yield prefix + name, np.asarray(value)


def _read_hdf5(path: Path, request: Request) -> Table | Stack:
    h5py = require("h5py", "formats", "Reading HDF5 and MATLAB v7.3 files")
    variables: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:
        if name.startswith("#") or item.attrs.get("MATLAB_class") in (b"char", b"logical"):
            return
        # Datasets that live in other files are not followed.
        if isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
            variables[name] = item
        for key in set(item.attrs) & {
            "dt",
            "fps",
            "fs",
            "sample_rate",
            "sampling_rate",
            "frame_rate",
        }:
            variables[f"{name}/{key}"] = np.asarray(item.attrs[key])

    with h5py.File(path, "r") as source:
        visit("", source)
        source.visititems(visit)
        return from_variables(_with_pandas_blocks(variables), request.variable, request.wanted)


def _with_pandas_blocks(variables: dict[str, Any]) -> dict[str, Any]:
    """Replace the blocks in which pandas, and so trackpy, stores a DataFrame by its columns."""
    for key in [key for key in variables if key.endswith("_items")]:
        group, values = (
            key.rpartition("/")[0],
            variables.pop(key.replace("_items", "_values"), None),
        )
        variables.pop(f"{group}/axis1", None)
        if values is not None and values.ndim == 2:
            check_size(values.nbytes)
            for name, column in zip(variables[key][()], values[()].T, strict=True):
                variables[f"{group}/{name.decode() if isinstance(name, bytes) else name}"] = column
    return variables


def _read_tdms(path: Path, request: Request) -> Table | Stack:
    nptdms = require("nptdms", "formats", "Reading TDMS files")
    check_size(path.stat().st_size)
    logging.disable(logging.WARNING)  # npTDMS logs a truncated file and goes on; we refuse it
    try:
        source = nptdms.TdmsFile.read(str(path))
    finally:
        logging.disable(logging.NOTSET)
    if source.file_status.incomplete_final_segment or (
        source.file_status.channel_statuses
        and any(
            status.read_length < status.expected_length
            for status in source.file_status.channel_statuses.values()
        )
    ):
        raise EOFError("its last segment is incomplete")
    channels = [channel for group in source.groups() for channel in group.channels()]
    variables = {f"{c.group_name}/{c.name.replace('/', ' ')}": c[:] for c in channels}
    # LabVIEW writes an increment of 1 when it knows none.
    steps = {channel.properties.get("wf_increment", 1.0) for channel in channels} - {1.0}
    if len(steps) == 1:
        variables["dt"] = np.asarray(steps.pop())
    return from_variables(variables, request.variable, request.wanted)
