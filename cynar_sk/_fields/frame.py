"""Choose the directions along which a field is most likely to have few terms."""

from dataclasses import dataclass, replace

import numpy as np

from .._results.polynomial import Variables
from .._typing import Array
from .grid import MOST_DIMENSIONS
from .space import Space
from .terms import concentration

_MOST_POINTS, _ROUNDS, _SETTLED = 10_000, 40, 1e-4
_SOFTNESS = 0.25  # squashes values beyond two standard deviations
_CLEARER = 2.0  # times as far from Gaussian as the columns, so that chance does not replace them
_SPARSER = 1.3
_TAIL, _FEWEST_IN_TAIL = 2e-4, 5  # beyond such a quantile, a few points would steer a polynomial


@dataclass(frozen=True)
class Frame:
    """The variables that a field depends on, and the directions of its components."""

    variables: Variables
    components: Array  # orthonormal rows

    def softened(self) -> "Frame":
        """Return it for a D that varies, which goes with long tails."""
        return replace(self, variables=replace(self.variables, softness=_SOFTNESS))


def choose_frame(space: Space) -> Frame:
    """Return the model's own axes for a few coordinates, which no change of columns alters.

    For many, return the columns, unless their mixture hides clearly non-Gaussian directions
    and the velocity is not simpler along the columns.
    """
    model, rings, x = space.model, space.ring_periods > 0, space.samples.x
    identity = np.eye(len(x))
    plain, components = identity[model.confined], identity
    if len(x) > MOST_DIMENSIONS:
        columns = space.to_columns / np.linalg.norm(space.to_columns, axis=1)[:, None]
        own = columns[~rings & (columns**2 @ model.confined > 0.5)] * model.confined
        few = x[:, :: 1 + x.shape[1] // _MOST_POINTS]
        plain = _independent(few[model.confined]) @ plain
        components = np.vstack([plain, identity[~model.confined]])
        # Chance alone gives each direction a squared excess kurtosis of 24/n, or more if sought.
        chance = 24 * len(plain) ** 2 / min(few.shape[1], space.segments.n_steps)
        contrast = _contrast(plain @ few) - chance
        steps = (space.samples.step - model.flow @ x)[:, :: 1 + x.shape[1] // _MOST_POINTS]
        if len(own) == len(plain) and (
            contrast <= _CLEARER * _contrast(own @ few)
            or concentration(own @ few, columns @ steps)
            > _SPARSER * concentration(plain @ few, components @ steps)
        ):
            plain, components = own, _nearest_rotation(columns)
    z = plain @ x
    scale = z.std(axis=1)[:, None]
    few = z[:, :: 1 + z.shape[1] // (4 * _MOST_POINTS)] / scale
    tail = min(max(_TAIL, _FEWEST_IN_TAIL / few.shape[1]), 0.05)
    low, middle, high = np.quantile(few, [tail, 0.5, 1 - tail], axis=1).reshape(3, -1)
    angles = np.repeat(2 * np.pi * space.to_columns[rings] / space.ring_periods[rings, None], 2, 0)
    matrix, shift = np.vstack([plain / scale, angles]), np.append(middle, np.zeros(len(angles)))
    return Frame(Variables(matrix, shift, low - middle, high - middle), components)


def _contrast(z: Array) -> float:
    squares = (z - z.mean(axis=1, keepdims=True)) ** 2
    return float(np.sum((np.mean(squares**2, axis=1) / squares.mean(axis=1) ** 2 - 3) ** 2))


def _independent(x: Array) -> Array:
    """Return the rotation nearest to the independent components (Hyvärinen's fixed point)."""
    rotation = np.eye(len(x))
    if len(x) < 2:
        return rotation
    variances, axes = np.linalg.eigh(np.cov(x))
    whiten = axes / np.sqrt(np.maximum(variances, 1e-12 * variances[-1])) @ axes.T
    z = (whiten @ (x - x.mean(axis=1, keepdims=True))).astype(np.float32)
    for _ in range(_ROUNDS):
        y = rotation.astype(np.float32) @ z
        last, rotation = rotation, _nearest_rotation(y * y * y @ z.T / z.shape[1] - 3 * rotation)
        if np.abs(np.sum(last * rotation, axis=1)).min() > 1 - _SETTLED:
            break
    return _nearest_rotation(rotation @ whiten)


def _nearest_rotation(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left @ right
