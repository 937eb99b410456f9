"""Sub-trajectories held whole in memory, as the published recipe needs them."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .segments import Chunk, Segments


@dataclass(frozen=True)
class Part:
    """A sub-trajectory in the units of X."""

    x: Array
    lengths: Array
    midpoints: Array
    steps: Array

    @classmethod
    def of(cls, chunks: list[Chunk]) -> "Part":
        parts = [(c.x, c.n_steps + 1, c.midpoints(), c.steps()) for c in chunks]
        return cls(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))


def split(segments: Segments, n_parts: int) -> list[Part]:
    if n_parts < 2:
        raise ValueError('method="published" needs cv to give at least 2 sub-trajectories.')
    n = segments.n_steps
    cuts = [(-(-i * n // n_parts), (i + 1) * n // n_parts) for i in range(n_parts)]
    return [Part.of(list(segments.read(*cut))) for cut in cuts]
