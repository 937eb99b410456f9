"""Cells over the few coordinates that have a stationary density."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d, gaussian_filter1d

from .._typing import Array

MOST_DIMENSIONS = 3
RING_LENGTH = np.sqrt(12.0)  # a uniform angle then has unit variance, like the other axes
_EXTENT, _PADDING = 6.0, 2
_MOST_CELLS, _MOST_DEFAULT_CELLS = 1 << 21, 1 << 17
_SLOPE = np.array([1, -8, 0, 8, -1]) / 12


@dataclass(frozen=True)
class Chart:
    """Coordinates g = matrix·x − shift of unit variance, in which cells are laid out."""

    matrix: Array  # from the axes of the linear model, where D = 1
    shift: Array
    rings: Array
    aspect: Array  # sides of a cell of size 1
    unit: float  # such a cell's side along the first coordinate, in its units
    low: Array
    high: Array
    finest: float  # smaller cells would resolve what one step cannot

    @property
    def D(self) -> Array:
        return self.matrix @ self.matrix.T

    def __call__(self, x: Array) -> Array:
        return self.matrix.astype(x.dtype) @ x - self.shift.astype(x.dtype)[:, None]

    def default_sizes(self) -> Array:
        """Return cell sizes from coarse to fine, spaced by √2."""
        sizes = 2 ** (-np.arange(1, 15) / 2) / np.exp(np.log(self.aspect).mean())
        allowed = [
            Grid.of(self, size, check=False).n_cells <= _MOST_DEFAULT_CELLS for size in sizes
        ]
        return sizes[: max(int(np.sum(np.array(allowed) & (sizes >= self.finest))), 1)]


@dataclass(frozen=True)
class Grid:
    """A lattice with an edge at g = 0. Arrays on it have its shape as their last axes."""

    sides: Array
    first: Array  # index of the first cell along each axis
    shape: tuple[int, ...]
    rings: Array

    @classmethod
    def of(cls, chart: Chart, size: float, check: bool = True) -> "Grid":
        sides = size * chart.aspect
        turn = 2 * np.maximum(np.round(RING_LENGTH / sides / 2), 2)
        first = np.floor(np.maximum(chart.low, -_EXTENT) / sides) - _PADDING
        stop = np.ceil(np.minimum(chart.high, _EXTENT) / sides) + _PADDING
        shape = np.where(chart.rings, turn, stop - first)
        if check and shape.prod() > _MOST_CELLS:
            raise ValueError(
                f"cell_size={size * chart.unit:.3g} needs {shape.prod():.2g} cells, and the "
                f"limit is {_MOST_CELLS}. It is in the units of the first coordinate."
            )
        sides = np.where(chart.rings, RING_LENGTH / turn, sides)
        return cls(sides, np.where(chart.rings, 0, first), tuple(map(int, shape)), chart.rings)

    @property
    def n_cells(self) -> int:
        return int(np.prod(self.shape, dtype=float))

    def centres(self) -> Array:
        """Return the cell centres as (n_axes, n_cells)."""
        cells = np.indices(self.shape, dtype=np.float32).reshape(len(self.shape), -1)
        cells += (self.first[:, None] + 0.5).astype(np.float32)
        return cells * self.sides[:, None].astype(np.float32)

    def index(self, g: Array) -> Array:
        """Return the flat cell of each point. Points outside fall in the outermost cells."""
        flat = np.zeros(g.shape[1], dtype=g.dtype)
        for values, side, first, n, ring in zip(
            g, self.sides, self.first, self.shape, self.rings, strict=True
        ):
            cell = np.floor(values * float(1 / side))
            cell -= float(first)
            flat *= n
            flat += np.mod(cell, n) if ring else np.clip(cell, 0, n - 1, out=cell)
        return flat.astype(np.intp)

    def smooth(self, values: Array, width: float) -> Array:
        """Return `values` smoothed over `width` cells."""
        for axis in range(len(self.shape) if width > 0 else 0):
            mode = "wrap" if self.rings[axis] else "constant"
            values = gaussian_filter1d(values, width, axis - len(self.shape), mode=mode, truncate=3)
        return values

    def gradient(self, values: Array) -> Array:
        """Return the gradient of (n, *shape) values as (n, n_axes, *shape)."""
        return np.stack([self._slope(values, axis) for axis in range(len(self.shape))], axis=1)

    def divergence(self, fields: Array) -> Array:
        """Return the divergence of (n, n_axes, *shape) fields as (n, *shape)."""
        return np.sum([self._slope(fields[:, axis], axis) for axis in range(len(self.shape))], 0)

    def _slope(self, values: Array, axis: int) -> Array:
        mode = "wrap" if self.rings[axis] else "nearest"
        return correlate1d(values, _SLOPE / self.sides[axis], axis + 1, mode=mode)
