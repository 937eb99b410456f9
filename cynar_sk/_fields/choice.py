"""Fit the score and the velocity in each way there is, and keep the best on held-out blocks."""

from dataclasses import dataclass, replace

import numpy as np

from .._blocks import jackknife
from .._blocks.folds import Folds
from .._results.diffusion import Field, WhitenedField, Whitening
from .._results.functions import Density, Table, VectorField
from .._results.polynomial import Polynomial, stacked
from .._typing import Array
from .cell_search import Cells, CellSearch, Gridded
from .dictionary import fit_polynomials
from .extra import Extra
from .frame import Frame
from .space import Space
from .steps import Residuals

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
    unproven: float = 0.0  # the gain of a velocity that was not clear, and so was not kept

    def held_out(self, left: Residuals) -> tuple[Array | None, Array | None]:
        """Return the nonlinear score and velocity at these steps. Polynomials share their terms."""
        score, velocity = extras = self.score, self.velocity
        if score and velocity and score.by_block and velocity.by_block:
            both = stacked(score.by_block[left.block], velocity.by_block[left.block])
            values = both(left.x, left.label)
            return values[: len(left.x)], values[len(left.x) :]
        f, v = (extra.held_out(left) if extra else None for extra in extras)
        return f, v

    def inflow(self) -> Array:
        """Return replicates of G, per sample."""
        linear = self.space.linear.inflow - jackknife.bias(self.space.linear.inflow)
        if self.score is None:
            return linear
        gains = self.score.gains
        return (
            linear + jackknife.replicate_means(gains, np.ones(len(gains))) + self.score.noise_cost
        )

    def score_field(self) -> Field:
        space = self.space
        if whitening := self.whitening():
            return WhitenedField(space.origin, whitening, self._whitened(self.score), True)
        linear = -np.diag(space.model.stiffness)
        return self._field(space.basis.T, np.zeros(len(linear)), linear, self.score)

    def velocity_field(self) -> Field:
        space, model = self.space, self.space.model
        if whitening := self.whitening():
            return WhitenedField(space.origin, whitening, self._whitened(self.velocity), False)
        mean = model.mean_velocity + (space.drift[0] if space.drift else 0)
        return self._field(space.to_columns / space.dt, mean, model.flow, self.velocity)

    def whitening(self) -> Whitening | None:
        """Return it for the columns of X and per unit time, on a track of the mean D."""
        space = self.space
        if space.diffusion is None:
            return None
        own = space.diffusion.whitening
        variables = own.polynomial.variables
        variables = replace(variables, matrix=variables.matrix @ space.basis)
        polynomial = replace(own.polynomial, variables=variables)
        return replace(own, frame=own.frame @ space.basis * space.dt**0.5, polynomial=polynomial)

    def _whitened(self, extra: Extra | None) -> Polynomial | None:
        local = self.space.diffusion
        if extra is None or local is None or not isinstance(extra.whole, Polynomial):
            return None
        coefficients = local.components @ extra.whole.coefficients / self.space.dt**0.5
        return replace(extra.whole, coefficients=coefficients)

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


def fit_fields(space: Space, frame: Frame, folds: Folds, cells: Cells | None) -> Fields:
    """Fit both fields. Without `cells` there is no grid, and with given sizes only the grid.

    The grid assumes a constant D, so where D varies it gives only the density.
    """
    search = CellSearch.of(space, cells, folds) if cells else None
    velocities, scores = [], []
    velocity_grid, score_grid = None, search.score() if search else None
    if search and score_grid and not space.diffusion:
        velocity_grid = search.velocity(space.stride(space.model.inflow[0] + score_grid.extra.gain))
        velocities, scores = [velocity_grid.extra], [score_grid.extra]
    if not (search and velocities) or search.cells.sizes is None:
        velocity, score = fit_polynomials(space, frame, folds.partition())
        velocities, scores = [*velocities, velocity], [*scores, score]
    score_found = _best([s for s in scores if s.gain > _CLEAR_SCORE * s.scatter])
    velocity_found = _best([v for v in velocities if _is_current(v, space.segments.n_steps)])
    possible = 0.0 if velocity_found else max(0.0, *(v.gain + v.noise_cost for v in velocities))
    return Fields(space, score_found, velocity_found, score_grid, velocity_grid, possible)


def _is_current(velocity: Extra, n_steps: int) -> bool:
    # Step noise alone gives 8·gain/n, and twice that as every step both trains and tests.
    thermal = np.sqrt(16 * max(velocity.gain, 0) / n_steps)
    return bool(velocity.gain > _CLEAR_VELOCITY * max(velocity.scatter, thermal))


def _best(candidates: list[Extra]) -> Extra | None:
    return max(candidates, key=lambda extra: extra.gain, default=None)
