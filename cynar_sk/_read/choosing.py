"""Pick the trajectory out of named arrays, by their names and shapes alone. In doubt, ask."""

import math
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from .names import role_of
from .positions import holds_positions, is_measure, points_among, position_of
from .repeats import Family, families, leaf, natural, parent
from .table import Request, listed

# An array this much shorter than the longest, and this short, is no rival to it.
_SMALL, _FEW = 0.05, 256


def inside(arrays: Mapping[str, Any], variable: str | None) -> dict[str, Family]:
    """Return the families of arrays, or those at or under `variable` with the clocks beside it."""
    paths = list(arrays)
    if variable is not None:
        key = variable.strip("/")
        paths = [p for p in arrays if key == p or p.startswith(f"{key}/")]
        paths = paths or [p for p in arrays if key == leaf(p)]
        matches = [] if paths else sorted((p for p in arrays if fnmatchcase(p, key)), key=natural)
        if len(matches) > 1:
            return {variable: {(path,): path for path in matches}}
        if not (paths := paths or matches):
            raise ValueError(f"it has no variable {variable!r}, only {listed(arrays, 8)}.")
        groups = set(map(parent, paths))
        paths += [
            p for p in arrays if parent(p) in groups and _is_key(p, arrays[p]) and p not in paths
        ]
    records = [path for path in paths if arrays[path].dtype.names]
    return families({path: tuple(arrays[path].shape) for path in paths}, records)


def choose(
    found: dict[str, Family], arrays: Mapping[str, Any], columns: tuple[str, ...]
) -> dict[str, Family]:
    """Return the families that hold the coordinates: those named in `columns`, if any are."""
    members = {name: [arrays[path] for path in family.values()] for name, family in found.items()}
    longest = {name: max(own, key=lambda array: max(array.shape)) for name, own in members.items()}
    numeric = {n: a for n, a in longest.items() if a.dtype.kind in "iuf" or a.dtype.names}
    if not numeric:
        raise ValueError("it holds no array of numbers.")
    wanted = [name for name in numeric if name in columns or name_of(name) in columns]
    names = wanted or _likely(numeric, {n: sum(max(a.shape) for a in members[n]) for n in numeric})

    shapes = {tuple(sorted(n for n in longest[name].shape if n > 1)) or (1,) for name in names}
    if wanted and len({shape[-1] for shape in shapes}) > 1:
        raise ValueError(f"{listed(names)} differ in length. Choose with columns (--columns).")
    vectors = all(len(s) == 1 for s in shapes) and not any(longest[n].dtype.names for n in names)
    axes = all((place := position_of(name_of(name))) and place.axis for name in names)
    fit_together = wanted or (len(shapes) == 1 and (vectors or axes))
    if len(names) > 1 and not (fit_together and len(set(map(_group, names))) == 1):
        sized = (f"{n} ({'×'.join(map(str, longest[n].shape))})" for n in names)
        raise ValueError(
            f"any of {listed(sized, 8)} could be the trajectory. Choose with variable (--variable) "
            "or columns (--columns)."
        )
    return {name: found[name] for name in names}


def _likely(examples: dict[str, Any], lengths: dict[str, int]) -> list[str]:
    """Return the arrays that are named as positions, or else all that are long enough to be."""
    data = [name for name, array in examples.items() if not _is_key(name, array)] or list(examples)
    data = [name for name in data if not is_measure(name_of(name))] or data
    most = max(lengths[name] for name in data)
    # A much shorter array of the same name is a thinned copy.
    fullest = {name_of(name): lengths[name] for name in sorted(data, key=lengths.__getitem__)}
    rivals = [
        name
        for name in data
        if lengths[name] >= max(min(_SMALL * most, _FEW), _SMALL * fullest[name_of(name)])
    ]
    long = [name for name in rivals if 2 * lengths[name] > most]
    groups = {
        group: [name for name in long if _group(name) == group] for group in map(_group, long)
    }
    named = []
    for own in groups.values():
        points = points_among([name_of(name) for name in own])
        # A name such as 1X may be a trap's or a stage's, and does not outweigh other groups.
        if "" in points or len(groups) == 1:
            named += [n for n in own if any(name_of(n) in point for point in points.values())]
    return sorted(named, key=natural) or [n for n in long if holds_positions(name_of(n))] or rivals


def _group(path: str) -> str:
    return parent(path.removesuffix("/{*}"))


def keys_for(
    chosen: dict[str, Family], found: dict[str, Family], arrays: Mapping[str, Any], request: Request
) -> dict[str, Family]:
    """Return the clocks and labels that fit the chosen arrays, and lie beside or above them."""
    name, family = next(iter(chosen.items()))
    keys = {}
    for other, own in found.items():
        first = next(iter(own.values()))
        is_key = _is_key(other, arrays[first]) or name_of(other) in (request.time, request.track)
        near = f"{name}/".startswith(f"{_group(other)}/".lstrip("/"))
        if (
            other not in chosen
            and is_key
            and near
            and all(
                (path := own.get(track) or own.get(())) and _goes_with(arrays[path], arrays[data])
                for track, data in family.items()
            )
        ):
            keys[other] = own
    return keys


def shared_width(shapes: list[tuple[int, ...]]) -> int | None:
    """Return the number of coordinates, if several tracks show it: a short one cannot."""
    shared = set.intersection(*(set(shape) for shape in shapes if len(shape) == 2), set(shapes[0]))
    return min(shared) if len(shapes) > 1 and shared and len(shapes[0]) == 2 else None


def _goes_with(key: Any, data: Any) -> bool:
    size = math.prod(key.shape)
    if key.dtype.kind not in "iufMm":
        return size == max(data.shape)
    return (size in data.shape and (size > 3 or size == max(data.shape))) or key.shape == data.shape


def _is_key(path: str, array: Any) -> bool:
    """Whether it is a time, a frame number or a label. An array of whole tracks is none."""
    if array.dtype.names or array.dtype.kind not in "iuf":
        return not array.dtype.names
    role, is_vector = role_of(name_of(path))[0], max(array.shape) == math.prod(array.shape)
    is_label = is_vector and "*" not in leaf(path) and not path.endswith("}")
    is_label &= not (array.dtype.kind == "f" and holds_positions(name_of(path)))
    return role in ("time", "frame") or (bool(role) and is_label)


def name_of(path: str) -> str:
    """Return the last part of a path that says what the array holds."""
    parts = [part for part in path.split("/") if not re.fullmatch(r"\{.*\}|\*|values?", part)]
    return parts[-1].replace("*", "").strip(" _-") or parts[-1] if parts else leaf(path)
