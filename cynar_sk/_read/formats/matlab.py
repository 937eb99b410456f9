"""MATLAB files up to version 7. Later ones are HDF5."""

import struct
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..table import Request, Table, check_size
from ..variables import Variables, from_variables

_COMPRESSED = 15
_U_TRACK = "tracksCoordAmpCG"  # for each frame x, y, z, the amplitude, and their four errors


def read(path: Path, request: Request) -> list[Table]:
    from scipy.io import loadmat

    with path.open("rb") as stream:
        check_size(_stored_bytes(stream))
        stream.seek(0)
        contents = loadmat(stream, simplify_cells=True)
    variables = Variables()
    for name, value in contents.items():
        if not name.startswith("__"):
            add_nested(variables, name, value)
    return from_variables(variables, request)


def _stored_bytes(stream: IO[bytes]) -> int:
    """Add up the sizes in the tags of the variables. SciPy tells none inside structs and cells."""
    order, total = "<" if stream.read(128).endswith(b"IM") else ">", 0
    while len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = stream.tell() + size
        if kind == _COMPRESSED:
            size = struct.unpack(
                f"{order}II", zlib.decompressobj().decompress(stream.read(1024), 8)
            )[1]
        total += size
        stream.seek(end)
    return total


def add_nested(variables: Variables, path: str, value: Any) -> None:
    """Add the arrays inside structs and cell arrays, under path-like names."""
    if isinstance(value, dict) and _U_TRACK in value:
        value = _u_track(value)
    if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        cells = value if isinstance(value, list) else list(value.ravel("F"))
        if cells and all(isinstance(cell, str) for cell in cells):
            value = np.array(cells)
        else:
            value = {f"{{{i + 1}}}": cell for i, cell in enumerate(_upright(cells))}
    if isinstance(value, dict):
        for name, inner in value.items():
            add_nested(variables, f"{path}/{name}".lstrip("/"), inner)
    elif isinstance(value, int | float | str) or type(value) is np.ndarray:
        variables.add(path, np.asarray(value))


def _upright(cells: list[Any]) -> list[Any]:
    """Return matrices with time down the rows, and without those of a single point.

    A short track does not show which way it lies, but the width that all the cells share does.
    """
    shapes = [cell.shape for cell in cells if type(cell) is np.ndarray and cell.ndim == 2]
    if len(shapes) < 2:
        return cells
    rows, columns = (len(set(sizes)) == 1 for sizes in zip(*shapes, strict=True))
    turned = rows and (not columns or shapes[0][0] < shapes[0][1])
    return [
        cell
        if isinstance(cell, dict)
        else np.empty(0)
        if np.ndim(cell) != 2
        else cell.T
        if turned
        else cell
        for cell in cells
    ]


def _u_track(track: dict[str, Any]) -> dict[str, Any]:
    """Return the first segment of one of u-track's compound tracks."""
    rows = np.atleast_2d(track[_U_TRACK])
    if len(rows) > 1:
        raise ValueError("its tracks split or merge. Track again without splitting and merging.")
    x, y, z = rows.reshape(-1, 8).T[:3]
    first = np.ravel(track.get("seqOfEvents", 1))[0]
    return {"x": x, "y": y, "z": z, "frame": first + np.arange(len(x))}
