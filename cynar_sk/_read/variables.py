"""The named arrays of a file, the time steps that it states for them, and the tables they form."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .choosing import choose, inside, keys_for, name_of, shared_width
from .joining import join
from .repeats import leaf, parent
from .table import Request, Table, check_size, listed
from .timing import Step, agreed, alike, stated

_SETTINGS = r"meta\w*|param\w*|settings?|info|config\w*|header|options|attrs?|acquisition|camera"


@dataclass
class Variables:
    """The content of a file by path. An array needs only `shape`, `dtype` and `__array__`."""

    arrays: dict[str, Any] = field(default_factory=dict)
    aliases: dict[str, Any] = field(default_factory=dict)  # further paths of those, by links
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)  # of arrays and groups

    def add(self, path: str, value: Any) -> None:
        """Keep an array. A single number or word is an attribute of its group."""
        if value.shape is None or not math.prod(value.shape):
            return
        if math.prod(value.shape) > 1 or value.dtype.names:
            self.arrays[path] = value
        elif value.dtype.kind in "iufSUO" and value.dtype.itemsize < 1000:
            self.attributes.setdefault(parent(path), {})[leaf(path)] = np.ravel(value)[0]

    def step_of(self, path: str) -> Step | None:
        """Return the step that the array states, else its nearest group or that one's settings."""
        while True:
            if step := self._stated(path):
                return step
            inside = [g for g in self._settings if parent(g) == path]
            if (step := agreed(map(self._stated, inside))) or not path:
                return step
            path = parent(path)

    @cached_property
    def _settings(self) -> list[str]:
        return [group for group in self.attributes if re.fullmatch(_SETTINGS, leaf(group), re.I)]

    def _stated(self, path: str) -> Step | None:
        entries = self.attributes.get(path, {})
        units = [v for k, v in entries.items() if re.fullmatch(r"(time|dt?)[ _]?units?", k, re.I)]
        unit = units[0].decode() if units and isinstance(units[0], bytes) else str(*units[:1])
        return agreed(
            stated(key, float(value))
            if (stated(key, 1) or Step(1)).is_rate
            else stated(key, float(value), unit)
            for key, value in entries.items()
            if isinstance(value, int | float | np.integer | np.floating)
        )


def from_variables(variables: Variables, request: Request) -> list[Table]:
    """Return a table for each track. Where several arrays could be the trajectory, ask."""
    arrays = variables.arrays | (variables.aliases if request.variable else {})
    found = inside(arrays, request.variable)
    chosen = choose(found, arrays, request.columns)
    keys = keys_for(chosen, found, arrays, request)
    tracks = list(next(iter(chosen.values())))
    members = [
        {
            name_of(name): family.get(track) or family[()]
            for name, family in (chosen | keys).items()
            if track in family or () in family
        }
        for track in tracks
    ]
    paths = {path for member in members for path in member.values()}
    check_size(
        sum(
            math.prod(a.shape) * max(a.dtype.itemsize, 8)
            for a in map(arrays.get, paths)
            if a is not None
        )
    )
    tables, width = (
        [],
        shared_width([arrays[p].shape for p in next(iter(chosen.values())).values()]),
    )
    for member in members:
        steps = [variables.step_of(path) for path in list(member.values())[: len(chosen)]]
        if not all(alike(step, steps[0]) for step in steps):
            raise ValueError(
                f"{listed(chosen)} state different time steps. Choose with columns (--columns)."
            )
        own = join({name: arrays[path] for name, path in member.items()}, len(chosen), width)
        for table in own:
            table.step = steps[0]
            table.units = _units(variables, member)
        tables += own
    tables[0].notes.append(
        f"Read {listed(chosen | keys, 8)}"
        + f", for {len(tracks):,} tracks" * (len(tracks) > 1)
        + "."
    )
    if left := [name for name in found if name not in chosen | keys]:
        tables[0].notes.append(f"Left out the arrays {listed(left, 8)}.")
    return tables


def _units(variables: Variables, member: dict[str, str]) -> dict[str, str]:
    units = {}
    for name, path in member.items():
        entries = variables.attributes.get(path, {})
        if unit := next(
            (entries[k] for k in ("unit", "units", "unit_string") if k in entries), None
        ):
            units[name] = (
                unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
            ).lower()
    return units
