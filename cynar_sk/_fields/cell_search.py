"""Search the cell size for the score and for the velocity, and turn the winners into fields."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._blocks import jackknife
from .._blocks.folds import Folds, search
from .._results.estimate import Path, path_of
from .._results.functions import Table
from .._typing import Array
from . import grid_score, grid_velocity
from .chart import make_chart
from .extra import Extra
from .grid import Chart, Grid
from .space import Space

_SMOOTHING = 0.8


@dataclass(frozen=True)
class Cells:
    """What the user chose of the grid. None leaves it to the data."""

    sizes: Array | None
    anisotropy: Array | None
    smoothing: float | None
    n_jobs: int | None


@dataclass(frozen=True)
class Gridded:
    """The best cell size for one field."""

    extra: Extra
    cell_size: float
    path: Path
    counts: Array | None = None  # of the thinned points in each cell, for the score
    density: Table | None = None


@dataclass(frozen=True)
class CellSearch:
    """A chart of the data, and the cell sizes to try on it."""

    space: Space
    chart: Chart
    cells: Cells
    folds: Folds

    @classmethod
    def of(cls, space: Space, cells: Cells, folds: Folds) -> "CellSearch | None":
        """Return None if the coordinates that have a density are none, or too many for a grid."""
        columns = space.segments.columns
        sides = None if cells.anisotropy is None else cells.anisotropy[columns]
        where = (space.samples.x, space.to_columns, space.ring_periods)
        chart = make_chart(space.model, *where, int(columns.argmin()), sides)
        return cls(space, chart, cells, folds) if chart else None

    def score(self) -> Gridded:
        """Return the non-Gaussian part of the score, and the density."""
        chart, samples, final = self.chart, self.space.samples, self.folds.partition()
        points = grid_score.Points.of(chart, samples.x, samples.block)
        trial = partial(grid_score.try_size, chart, points, smoothing=self._smoothing)
        trials = self._search(partial(trial, self.folds))
        index = int(np.argmax([t.scores.mean() for t in trials]))
        best = trials[index] if final is self.folds else trial(final, size=trials[index].size)
        tables = (best.weight * chart.matrix.T).astype(np.float32) @ best.extra
        shares = best.grid.smooth(best.counts.reshape(best.grid.shape), self._smoothing)
        return Gridded(
            self._extra(best.grid, tables, best.block_gains(points, final), best.noise_cost),
            *self._path(trials, index, self.space.model.inflow, "inflow"),
            best.counts,
            self._table(best.grid, shares / shares.sum()),
        )

    def velocity(self, stride: int) -> Gridded:
        """Return the nonlinear part of the velocity."""
        chart, sizes, final = self.chart, self._sizes(), self.folds.partition()
        finest = sizes[-1] if len(sizes) == 1 else min(sizes[-1], chart.default_sizes[-1])

        def trial_on(folds: Folds) -> partial[grid_velocity.VelocityTrial]:
            binned = grid_velocity.bin_steps(self.space, chart, finest, stride, folds)
            given = (chart, binned, self.space.model.metric, folds, self._smoothing)
            return partial(grid_velocity.try_size, *given)

        trials = self._search(trial_on(self.folds))
        index = int(np.argmax([t.scores.mean() for t in trials]))
        best = trials[index] if final is self.folds else trial_on(final)(size=trials[index].size)
        extra = self._extra(best.grid, best.extra, best.scores, best.noise_cost)
        return Gridded(extra, *self._path(trials, index, self.space.model.sigma, "sigma_v2"))

    @property
    def _smoothing(self) -> float:
        return _SMOOTHING if self.cells.smoothing is None else self.cells.smoothing

    def _sizes(self) -> Array:
        given = self.cells.sizes
        return self.chart.default_sizes if given is None else given[::-1] / self.chart.unit

    def _search(self, trial: partial) -> list:
        stop_early = self.cells.sizes is None
        return search(lambda size: trial(size=size), self._sizes(), stop_early, self.cells.n_jobs)

    def _extra(self, grid: Grid, tables: Array, gains: Array, noise_cost: float) -> Extra:
        chart, split = self.chart, self.folds.partition().test.argmax(axis=0)
        return Extra(
            lambda left: tables[split[left.block]].take(grid.index(chart(left.x)), axis=1),
            self._table(grid, tables.mean(axis=0)),
            gains,
            noise_cost,
        )

    def _table(self, grid: Grid, values: Array) -> Table:
        matrix = self.chart.matrix @ self.space.basis / grid.sides[:, None]
        shift = self.chart.shift / grid.sides + grid.first + 0.5
        return Table(matrix, shift, self.chart.rings, values.reshape(-1, *grid.shape))

    def _path(self, trials: list, best: int, linear: Array, name: str) -> tuple[float, Path]:
        """Return the best size and the path from fine to coarse, with sizes as they were given."""
        given, dt = self.cells.sizes, self.space.dt
        sizes = (self._sizes() * self.chart.unit if given is None else given[::-1])[: len(trials)]
        scores = np.array([t.scores for t in trials]) + linear[0] - jackknife.bias(linear)
        totals = scores.mean(axis=1) + [t.noise_cost for t in trials]
        place, columns = len(trials) - 1 - best, {name: totals[::-1] / dt}
        path = path_of("cell_size", sizes[::-1], place, scores[::-1] / dt, **columns)
        return float(sizes[best]), path
