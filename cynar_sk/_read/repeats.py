"""Find repeated structure among named arrays: groups, structs or cells that each hold a track."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from .positions import is_derived

# The arrays at one place of a repeated structure, by the track that each belongs to. An array that
# is not repeated has the one key ().
Family = dict[tuple[str, ...], str]

_INDEX = r"\d+|(?<=[ _-])[A-Z]$"
_FEWEST_UNNUMBERED = 3  # two groups that are alike are as often two versions of one recording


def families(
    shapes: Mapping[str, tuple[int, ...]], records: Iterable[str] = ()
) -> dict[str, Family]:
    """Group paths that differ only by a number, or by which of several like groups they are in."""
    like, tables = _like_groups(shapes), set(records)
    found: dict[str, Family] = defaultdict(dict)
    for path in shapes:
        template, key = _template(path, like)
        found[template][key] = path
    result: dict[str, Family] = {}
    for template, family in found.items():
        paths = list(family.values())
        if _are_tracks(template, paths, shapes, tables):
            result[template] = family
        else:
            for path in paths:
                own, key = _template(parent(path), like)
                result.setdefault(f"{own}/{leaf(path)}".lstrip("/"), {})[key] = path
    rank = {path: i for i, path in enumerate(shapes)}
    ordered: dict[str, Family] = {}
    for name, family in sorted(
        result.items(), key=lambda item: min(map(rank.__getitem__, item[1].values()))
    ):
        keys = sorted(family, key=lambda key: natural(family[key]))
        ordered |= (
            {name: {k: family[k] for k in keys}}
            if keys[1:]
            else {family[keys[0]]: {(): family[keys[0]]}}
        )
    return ordered


def are_repeats(names: list[str]) -> bool:
    """Whether sheets or groups with these names, and the same content, are one track each."""
    numbered = len({_template(name, set())[0] for name in names}) == 1
    return numbered or (len(names) >= _FEWEST_UNNUMBERED and not any(map(is_derived, names)))


def leaf(path: str) -> str:
    return path.rpartition("/")[2]


def parent(path: str) -> str:
    return path.rpartition("/")[0]


def natural(path: str) -> list[Any]:
    """Return a key that sorts 2 before 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", path))]


def _template(path: str, like: set[str]) -> tuple[str, tuple[str, ...]]:
    parts, key = path.split("/"), list[str]()
    for i, part in enumerate(list(parts)):
        if "/".join(path.split("/")[: i + 1]) in like:
            parts[i], key = "*", [*key, part]
        else:
            key += re.findall(_INDEX, part)
            parts[i] = re.sub(_INDEX, "*", part)
    return "/".join(parts), tuple(key)


def _like_groups(paths: Iterable[str]) -> set[str]:
    """Return the groups that hold the same names as their siblings."""
    children: dict[str, set[str]] = defaultdict(set)
    for path in paths:
        children[parent(path)].add(leaf(path))
    siblings: dict[tuple[str, frozenset[str]], list[str]] = defaultdict(list)
    for group, names in children.items():
        siblings[parent(group), frozenset(names)] += [group] * bool(group)
    return {
        group
        for groups in siblings.values()
        if len({re.sub(_INDEX, "*", leaf(g)) for g in groups}) > 1
        and are_repeats([leaf(g) for g in groups])
        for group in groups
    }


def _are_tracks(
    template: str, paths: list[str], shapes: Mapping[str, tuple[int, ...]], records: set[str]
) -> bool:
    """Numbered vectors of one length are the columns of a table, unless they are cells."""
    if "*" not in leaf(template) or template.endswith("}"):
        return True
    sizes = {tuple(n for n in shapes[path] if n > 1) for path in paths}
    if all(len(size) < 2 for size in sizes) and records.isdisjoint(paths):
        return len({(parent(path), shapes[path]) for path in paths}) > len(set(map(parent, paths)))
    return len({len(size) for size in sizes}) == 1 and (
        not records.isdisjoint(paths) or bool(set.intersection(*map(set, sizes)))
    )
