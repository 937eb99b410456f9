"""Fit the score and the velocity in each way there is, and keep the best on held-out blocks."""

from dataclasses import dataclass, replace

import numpy as np

from .._blocks import jackknife
from .._blocks.folds import Folds
from .._results.functions import Density, Table, VectorField
from .._typing import Array
from .cell_search import Cells, CellSearch, Gridded
from .dictionary import fit_polynomials
from .extra import Extra
from .space import Space

# Standard errors by which a field must beat the linear one. A false velocity would be a false
# current, whereas a false score can only lower σ.
_CLEAR_SCORE, _CLEAR_VELOCITY = 2.0, 2.5


@dataclass(frozen=True)
class Fields:
    """The linear model's fields, plus any nonlinear part that is clear."""

    space: Space
    score: Extra | None = None
    velocity: Extra | None = None
    score_grid: Gridded | None = None  # the best grid, whether or not it was chosen
    velocity_grid: Gridded | None = None

    def inflow(self) -> Array:
        """Return replicates of G, per sample."""
        linear = self.space.model.inflow - jackknife.bias(self.space.model.inflow)
        if self.score is None:
            return linear
        gains = self.score.gains
        return (
            linear + jackknife.replicate_means(gains, np.ones(len(gains))) + self.score.noise_cost
        )

    def score_field(self) -> VectorField:
        space = self.space
        linear = -np.diag(space.model.stiffness)
        return self._field(space.basis.T, np.zeros(len(linear)), linear, self.score)

    def velocity_field(self) -> VectorField:
        space, model = self.space, self.space.model
        return self._field(
            space.to_columns / space.dt, model.mean_velocity, model.flow, self.velocity
        )

    def density(self) -> Density:
        space, model = self.space, self.space.model
        whiten = np.diag(1 / np.sqrt(model.times))[model.confined]
        table = self.score_grid.density if self.score_grid else None
        return Density(space.origin, whiten @ space.basis, whiten @ model.mean, table)

    def _field(self, out: Array, at_mean: Array, slope: Array, extra: Extra | None) -> VectorField:
        """Return a field of the columns of X. `out` takes its vectors from the axes to those."""
        space = self.space
        constant = out @ (at_mean - slope @ space.model.mean)
        linear = VectorField(space.origin, constant, out @ slope @ space.basis)
        if extra is None:
            return linear
        if isinstance(whole := extra.whole, Table):
            return replace(linear, table=replace(whole, values=np.tensordot(out, whole.values, 1)))
        return replace(linear, polynomial=replace(whole, coefficients=out @ whole.coefficients))


def fit_fields(space: Space, folds: Folds, cells: Cells | None) -> Fields:
    """Fit both fields. Without `cells` there is no grid, and with given sizes only the grid."""
    search = CellSearch.of(space, cells, folds) if cells else None
    velocities, scores = [], []
    velocity_grid = score_grid = None
    if search:
        velocity_grid, score_grid = search.velocity(), search.score()
        velocities, scores = [velocity_grid.extra], [score_grid.extra]
    if not search or search.cells.sizes is None:
        velocity, score = fit_polynomials(space, folds.partition())
        velocities, scores = [*velocities, velocity], [*scores, score]
    scores = [s for s in scores if s.gain > _CLEAR_SCORE * s.scatter]
    velocities = [v for v in velocities if _is_current(v, space.segments.n_steps)]
    return Fields(space, _best(scores), _best(velocities), score_grid, velocity_grid)


def _is_current(velocity: Extra, n_steps: int) -> bool:
    # Step noise alone gives 8·gain/n, and twice that as every step both trains and tests.
    thermal = np.sqrt(16 * max(velocity.gain, 0) / n_steps)
    return bool(velocity.gain > _CLEAR_VELOCITY * max(velocity.scatter, thermal))


def _best(candidates: list[Extra]) -> Extra | None:
    return max(candidates, key=lambda extra: extra.gain, default=None)
