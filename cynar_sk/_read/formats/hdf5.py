"""HDF5, and the formats that are built on it: MATLAB 7.3, NetCDF 4, pandas and SLEAP.

It is read by h5py alone. PyTables would unpickle attributes.
"""

import re
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._optional import require
from ..axes import as_column
from ..repeats import are_repeats, leaf, natural
from ..table import Request, Table, check_size, listed, unique_names
from ..variables import Variables, from_variables
from . import pandas_hdf
from .lazy import Lazy

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DEEPEST = 12  # groups within groups; links can form a circle


def has_signature(stream: IO[bytes]) -> bool:
    """It stands at the start, or after a user block of 512 bytes times a power of 2."""
    for offset in (0, *(512 << i for i in range(22))):
        stream.seek(offset)
        if (found := stream.read(8)) == _SIGNATURE or not found:
            break
    return found == _SIGNATURE


def read(path: Path, request: Request) -> list[Table]:
    h5py = require("h5py", "formats", "Reading HDF5 and MATLAB v7.3 files")
    with h5py.File(path, "r") as source:
        walk = _Walk(h5py, source)
        walk.visit("", source, ())
        key = (request.variable or "").strip("/")
        frames = {p: g for p, g in walk.frames.items() if f"{p}/".startswith(f"{key}/".lstrip("/"))}
        if {"tracks", "node_names"} <= set(source) and key in ("", "tracks"):
            return _sleap(source)
        if frames:
            return _data_frames(frames, walk.variables)
        if walk.elsewhere and not walk.variables.arrays:
            raise ValueError(
                f"{listed(walk.elsewhere)} lie in other files, which are not followed. Read those."
            )
        return from_variables(walk.variables, request)


class _Walk:
    """Collects the datasets under their paths. One that several links name is taken once."""

    def __init__(self, h5py: Any, source: Any) -> None:
        self.h5py, self.source = h5py, source
        self.variables, self.seen = Variables(), set[Any]()
        self.frames: dict[str, Any] = {}
        self.elsewhere: list[str] = []

    def visit(self, path: str, item: Any, above: tuple[Any, ...]) -> None:
        if len(above) > _DEEPEST or item.id in above:
            return
        self.variables.attributes.setdefault(path, {}).update(_small_attributes(item))
        if not isinstance(item, self.h5py.Group):
            self._dataset(path, item, above)
        elif pandas_hdf.is_frame(item):
            self.frames[path] = item
        else:
            self._group(path, item, (*above, item.id))

    def _group(self, path: str, group: Any, above: tuple[Any, ...]) -> None:
        links = {name: group.get(name, getlink=True) for name in group if name[0] != "#"}
        for name in sorted(links, key=lambda name: not isinstance(links[name], self.h5py.HardLink)):
            inner = f"{path}/{name}".lstrip("/")
            if isinstance(links[name], self.h5py.ExternalLink):
                self.elsewhere.append(inner)
            elif (item := group.get(name)) is not None and item.file == self.source:
                self.visit(inner, item, above)

    def _dataset(self, path: str, item: Any, above: tuple[Any, ...]) -> None:
        if (
            not isinstance(item, self.h5py.Dataset)
            or item.attrs.get("MATLAB_empty")
            or item.shape is None
        ):
            return
        if item.external or item.is_virtual:
            self.elsewhere.append(path)
        elif self.h5py.check_ref_dtype(item.dtype):  # a cell array, or a field of a struct array
            check_size(1000 * item.size)
            is_cell = item.attrs.get("MATLAB_class") == b"cell"
            group, _, name = path.rpartition("/")
            for i, reference in enumerate(np.ravel(item[()]), start=1):
                inner = f"{path}/{{{i}}}" if is_cell else f"{group}/{{{i}}}/{name}"
                self.visit(inner, self.source[reference], (*above, item.id))
        elif item.attrs.get("MATLAB_class") not in (b"char", b"logical"):
            if item.id in self.seen and item.size > 1:
                self.variables.aliases[path] = item
            else:
                self.variables.add(path, Lazy(item.shape, item.dtype, lambda: item[()]))
            self.seen.add(item.id)


def _small_attributes(item: Any) -> dict[str, Any]:
    found = {}
    for key in item.attrs:
        described = item.attrs.get_id(key)
        if (
            described.shape is not None
            and np.prod(described.shape) == 1
            and described.dtype.kind in "iufSO"
        ):
            found[key] = np.ravel(item.attrs[key])[0]
    return found


def _data_frames(frames: dict[str, Any], variables: Variables) -> list[Table]:
    paths = sorted(frames, key=natural)
    paths = [path for path in paths if not re.search("cache|meta", leaf(path), re.I)] or paths
    if len(paths) > 1 and not are_repeats(paths):
        raise ValueError(
            f"any of {listed(paths, 8)} could be the trajectory. Choose with variable (--variable)."
        )
    check_size(sum(pandas_hdf.size_of(frames[path]) for path in paths))
    tables = [pandas_hdf.read_frame(frames[path]) for path in paths]
    for table, path in zip(tables, paths, strict=True):
        table.step = variables.step_of(path)
    tables[0].notes.append(f"Read the DataFrame {listed(paths, 3)}.")
    return [table for table in tables if len(table)] or tables


def _sleap(source: Any) -> list[Table]:
    """Its analysis file holds one array of (track, xy, node, frame)."""
    check_size(8 * source["tracks"].size)
    tracks, nodes = source["tracks"][()], as_column(source["node_names"][()])
    if tracks.shape[1:3] != (2, len(nodes)):
        tracks = tracks.T
    names = unique_names(f"{node}.{axis}" for node in nodes for axis in "xy")
    rows = tracks.transpose(0, 2, 1, 3).reshape(len(tracks), len(names), -1)
    notes = [f"Read {len(tracks)} track(s) of {len(nodes)} node(s) from a SLEAP analysis file."]
    return [Table(dict(zip(names, track, strict=True)), notes=notes) for track in rows]
