"""Text with a block for each frame, as molecular dynamics writes it: LAMMPS dumps, and XYZ."""

import re
from itertools import islice
from typing import IO

import numpy as np

from ..._typing import Array
from ..table import Request, Table, check_size

_COPIES = 6  # of the numbers, until they are sorted into tracks
_STYLES = ("u", "su", "", "s")  # of LAMMPS's coordinates: unwrapped, scaled, or both


def read_lammps(stream: IO[str], request: Request) -> list[Table]:
    """Return positions without the jumps of the periodic box, in its units of length."""
    frames, header = list[dict[str, Array]](), dict[str, list[str]]()
    for line in stream:
        title = line.removeprefix("ITEM:").split()
        if title[:1] != ["ATOMS"]:
            key = " ".join(word for word in title if word.isupper())
            header[key] = [
                " ".join(title),
                *islice(stream, 3 if key == "BOX BOUNDS" else bool(title)),
            ]
            continue
        count = int(header["NUMBER OF ATOMS"][1])
        check_size(8 * _COPIES * count * len(title) * (len(frames) + 1))
        cells = _block(stream, count, len(title) - 1)
        atoms = dict(zip(title[1:], cells.T, strict=True))
        frames.append(_atoms(atoms, header))
    if not frames:
        raise ValueError("it holds no atoms.")
    columns = {name: np.concatenate([frame[name] for frame in frames]) for name in frames[0]}
    notes = [f"Read {len(frames):,} frames of a LAMMPS dump."]
    if "sides" in columns:
        _unwrap(columns)
        notes.append("It has no image flags: each step was taken the shortest way through the box.")
    return [Table(columns, notes=notes, units={"time": "time unit"})]


def _atoms(atoms: dict[str, Array], header: dict[str, list[str]]) -> dict[str, Array]:
    style = next((s for s in _STYLES if f"x{s}" in atoms), None)
    if style is None or "id" not in atoms:
        raise ValueError("its atoms need an id and coordinates, as in `dump custom id xu yu zu`.")
    axes = [i for i, axis in enumerate("xyz") if axis + style in atoms]
    x = np.column_stack([atoms["xyz"[i] + style] for i in axes]).astype(float)
    corner, box = _box(header["BOX BOUNDS"])
    box = box[np.ix_(axes, axes)]
    x = corner[axes] + x @ box if "s" in style else x
    frame = {
        "particle": atoms["id"].astype(int),
        "timestep": np.full(len(x), int(header["TIMESTEP"][1])),
    }
    if "TIME" in header:
        frame["time"] = np.full(len(x), float(header["TIME"][1]))
    periodic = np.array([flag == "pp" for flag in header["BOX BOUNDS"][0].split()[-3:]])[axes]
    if "u" not in style and "ix" in atoms:
        x = (
            x
            + np.column_stack([atoms.get(f"i{'xyz'[i]}", 0 * x[:, 0]) for i in axes]).astype(float)
            @ box
        )
    elif "u" not in style and periodic.any():
        frame["sides"] = np.broadcast_to(
            box * np.where(periodic, 1, 1e12)[:, None], (len(x), *box.shape)
        )
    return frame | {"xyz"[i]: column for i, column in zip(axes, x.T, strict=True)}


def _box(lines: list[str]) -> tuple[Array, Array]:
    """Return the lowest corner, and the edges as rows. A tilted box is given by its bounds."""
    bounds = np.array([[*map(float, line.split()), 0.0][:3] for line in lines[1:]])
    xy, xz, yz = bounds[:, 2]
    low = bounds[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    sides = bounds[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0] - low
    return low, np.array([[sides[0], 0, 0], [xy, sides[1], 0], [xz, yz, sides[2]]])


def _unwrap(columns: dict[str, Array]) -> None:
    order = np.lexsort((columns["timestep"], columns["particle"]))
    boxes, names = columns.pop("sides")[order], [axis for axis in "xyz" if axis in columns]
    x = np.column_stack([columns[name][order] for name in names])
    fractions = np.linalg.solve(boxes[1:].swapaxes(1, 2), np.diff(x, axis=0)[..., None])[..., 0]
    shifts = np.einsum("ni,nij->nj", np.round(fractions), boxes[1:])
    shifts = np.vstack([0 * x[:1], shifts]).cumsum(axis=0)
    ids = columns["particle"][order]
    x -= shifts - shifts[np.searchsorted(ids, ids)]
    for name, values in zip(names, x.T, strict=True):
        columns[name][order] = values


def read_xyz(stream: IO[str], request: Request) -> list[Table]:
    """Atoms keep their order from frame to frame."""
    frames, times = list[Array](), list[float]()
    for line in filter(str.strip, stream):
        comment, count = next(stream, ""), int(line)
        check_size(24 * _COPIES * count * (len(frames) + 1))
        frames.append(_block(stream, count, 4)[:, 1:].astype(float))
        times += map(float, re.findall(r"(?i)\btime\s*[=:]\s*([-\d.e+]+)", comment)[:1])
    if len({len(frame) for frame in frames}) > 1:
        raise ValueError("its frames differ in their number of atoms, and XYZ gives them no ids.")
    notes = [f"Read {len(frames):,} frames of an XYZ file."]
    clock = {"time": np.array(times)} if len(times) == len(frames) else {}
    return [
        Table(
            dict(zip("xyz", atom.T, strict=True)) | clock, notes=notes, units={"time": "time unit"}
        )
        for atom in np.stack(frames, axis=1)
    ]


def _block(stream: IO[str], count: int, width: int) -> Array:
    rows = [line.split()[:width] for line in islice(stream, count)]
    if len(rows) < count or any(len(row) < width for row in rows):
        raise ValueError("it is truncated: its last frame is incomplete. Cut that frame off.")
    return np.array(rows, dtype=object).reshape(count, width)


READERS = [
    (r"ITEM: (TIME|UNITS)", read_lammps),
    (
        r"\s*\d+ *\r?\n[^\n]*\n *\w+([ \t]+-?\d[\d.eE+-]*){3}[^\n]*\n(?:.*\n)*? *\d+ *\r?\n",
        read_xyz,
    ),
]
