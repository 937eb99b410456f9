"""Search the cell size for the score and for the velocity, and turn the winners into fields."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._blocks import jackknife
from .._blocks.folds import search
from .._blocks.measurement import Measurement
from .._instrument.sums import Samples
from .._methods.interface import Settings
from .._results.estimate import GridPart, Path, path_of
from .._results.functions import Density, Origin, Table, VectorField
from .._tracks.screening import Screened
from .._tracks.segments import Segments
from .._traffic.residual import ExtraDrift
from .._typing import Array
from . import grid_score as score_field
from . import grid_velocity as velocity
from .chart import make_chart
from .grid import Chart, Grid
from .linear import LinearModel

_SMOOTHING = 0.8
_MOST_POINTS = 30_000
# A gain is certain if it is this many times its error (which shrinks with the gain, so that is
# rare by chance) and this many times the linear rest, which measures what the instrument adds.
_CERTAIN, _DOMINANT = 2.5, 10.0


@dataclass(frozen=True)
class Space:
    """The data along the axes of the linear model, with the chart of the grid if there is one."""

    segments: Segments
    model: LinearModel
    chart: Chart | None
    x: Array  # thinned points
    block: Array
    origin: Origin
    settings: Settings

    @classmethod
    def of(
        cls,
        screened: Screened,
        segments: Segments,
        model: LinearModel,
        samples: Samples,
        settings: Settings,
    ) -> "Space":
        x, chart = model.axes @ samples.x, None
        basis = np.asarray(segments.basis)
        if screened.quantum.any():  # spread rounded values over their bins, or they form a comb
            jitter = np.random.default_rng(0).uniform(-0.5, 0.5, x.shape)
            x += basis @ (screened.quantum[:, None] / segments.factor * jitter)
        if settings.inflow or settings.velocity:
            sides = None if settings.anisotropy is None else settings.anisotropy[segments.columns]
            first = int(segments.columns.argmin())
            chart = make_chart(model, x, np.linalg.inv(basis), screened.ring_periods, first, sides)
        return cls(segments, model, chart, x, samples.block, screened.origin, settings)

    @property
    def dt(self) -> float:
        return self.settings.dt * self.segments.factor

    @property
    def basis(self) -> Array:
        return np.asarray(self.segments.basis)

    @property
    def smoothing(self) -> float:
        return _SMOOTHING if self.settings.smoothing is None else self.settings.smoothing

    def sizes(self, chart: Chart) -> Array:
        given = self.settings.cell_size
        return chart.default_sizes() if given is None else given[::-1] / chart.unit

    def cell_size(self, chart: Chart, index: Array | int) -> Array:
        """Return candidates in the units of the first coordinate, exactly as they were given."""
        given = self.settings.cell_size
        return (chart.default_sizes() * chart.unit if given is None else given[::-1])[index]

    def table(self, chart: Chart, grid: Grid, values: Array) -> Table:
        matrix = chart.matrix @ self.basis / grid.sides[:, None]
        shift = chart.shift / grid.sides + grid.first + 0.5
        return Table(matrix, shift, chart.rings, values.reshape(-1, *grid.shape))

    def path(self, chart: Chart, scores: list[Array], base: float, **columns: Array) -> Path:
        """Return the path from fine to coarse cells, given per-sample values in reverse."""
        table = (np.array(scores[::-1]) + base) / self.dt
        best = len(scores) - 1 - int(np.argmax([s.mean() for s in scores]))
        sizes = self.cell_size(chart, np.arange(len(scores))[::-1])
        rates = {key: (values[::-1] + base) / self.dt for key, values in columns.items()}
        return path_of("cell_size", sizes, best, table, **rates)


@dataclass(frozen=True)
class Score:
    """The score field, and what it adds to the linear inflow."""

    gain: Array  # replicates, per sample
    extra: ExtraDrift | None
    field: VectorField
    density: Density
    cell_size: float
    path: Path
    trial: score_field.ScoreTrial | None


def fit_score(space: Space) -> Score:
    """Fit the score. It stays Gaussian unless a grid is clearly better on held-out blocks."""
    model, chart, settings = space.model, space.chart, space.settings
    linear = -space.basis.T * model.stiffness
    whiten = np.diag(1 / np.sqrt(model.times))[model.confined]
    gaussian = (space.origin, -linear @ model.mean, linear @ space.basis)
    bell = (space.origin, whiten @ space.basis, whiten @ model.mean)
    nothing = np.zeros(len(model.sigma))
    if chart is None or not settings.inflow:
        return Score(nothing, None, VectorField(*gaussian), Density(*bell), np.nan, {}, None)
    trial = partial(score_field.try_size, chart, chart(space.x).astype(np.float32), space.block)
    sizes, folds = space.sizes(chart), settings.folds
    stop_early = settings.cell_size is None
    trials = search(partial(trial, folds, space.smoothing), sizes, stop_early, settings.n_jobs)
    index = int(np.argmax([t.scores.mean() for t in trials]))
    best, final = trials[index], folds.partition()
    if final is not folds:
        best = trial(final, space.smoothing, best.size)
    base = model.inflow[0] - jackknife.bias(model.inflow)
    gains = np.array([t.scores.mean() + t.noise_cost for t in trials])
    path = space.path(chart, [t.scores for t in trials], base, inflow=gains)
    shares = best.grid.smooth(best.counts.reshape(best.grid.shape), space.smoothing)
    density = Density(*bell, space.table(chart, best.grid, shares / shares.sum()))
    size = float(space.cell_size(chart, index))
    if not best.is_clear:
        return Score(nothing, None, VectorField(*gaussian), density, size, path, best)
    tables = (best.weight * chart.matrix.T).astype(np.float32) @ best.extra
    extra = ExtraDrift(chart, best.grid, tables, final.test.argmax(axis=0))
    field = VectorField(*gaussian, space.table(chart, best.grid, space.basis.T @ tables.mean(0)))
    gain = jackknife.replicate_means(best.block_gains, np.ones(folds.n_blocks)) + best.noise_cost
    return Score(gain, extra, field, density, size, path, best)


@dataclass(frozen=True)
class Velocity:
    """The v² method, and what its grid adds to the linear σ beyond doubt, per sample."""

    part: GridPart
    gain: float = 0.0
    variance: float = 0.0  # of the two together


def fit_velocity(space: Space) -> Velocity:
    """Fit the velocity. It stays linear unless a grid is clearly better on held-out blocks."""
    model, chart, settings, dt = space.model, space.chart, space.settings, space.dt
    to_columns = np.linalg.inv(space.basis) / dt
    constant = to_columns @ (model.mean_velocity - model.flow @ model.mean)
    linear = (space.origin, constant, to_columns @ model.flow @ space.basis)
    base, dof = model.sigma[0] - jackknife.bias(model.sigma), len(model.sigma) - 2
    se = float(np.sqrt(np.maximum(jackknife.variance(model.sigma), model.null_variance)))
    if chart is None:
        return Velocity(GridPart(Measurement(base, se, dof).per(dt), vectors=VectorField(*linear)))
    sizes, folds = space.sizes(chart), settings.folds
    finest = sizes[-1] if len(sizes) == 1 else min(sizes[-1], chart.default_sizes()[-1])
    binned = velocity.bin_steps(space.segments, model, chart, finest, folds)
    trial = partial(velocity.try_size, chart, binned, model.metric, folds, space.smoothing)
    trials = search(trial, sizes, settings.cell_size is None, settings.n_jobs)
    index = int(np.argmax([t.scores.mean() for t in trials]))
    best, gains = trials[index], np.array([t.scores.mean() + t.noise_cost for t in trials])
    path = space.path(chart, [t.scores for t in trials], base, sigma_v2=gains)
    value = base + gains[index]
    D_error = np.sqrt(jackknife.variance(np.einsum("raa->r", model.D))) / len(model.times)
    sampling = max(se**2 + best.se**2, _whole_variance(space, chart, best) if best.is_clear else 0)
    total_se = float(np.sqrt(sampling + (gains[index] * D_error) ** 2))
    # Smoothing loses about as much as noise costs at the best cell size, so allow for that too.
    above = (Measurement(value + best.noise_cost, total_se, dof),)
    sigma, table = Measurement(base, se, dof, above=above), None
    if best.is_clear:
        sigma = Measurement(value, total_se, dof, above=above)
        table = space.table(chart, best.grid, to_columns @ best.extra)
    size = float(space.cell_size(chart, index))
    part = GridPart(sigma.per(dt), size, path, VectorField(*linear, table))
    certain = best.scores.mean() > max(_CERTAIN * best.se, _DOMINANT * binned.linear_rest)
    return Velocity(part, float(gains[index]), total_se**2) if certain else Velocity(part)


def _whole_variance(space: Space, chart: Chart, trial: velocity.VelocityTrial) -> float:
    """Return the variance of ⟨v·D⁻¹v⟩ from where the path went, plus 8σ/n from its noise.

    The linear and the extra part rise and fall together with the places visited, so adding their
    own variances gives too little.
    """
    model, stride = space.model, 1 + len(space.block) // _MOST_POINTS
    x, block = space.x[:, ::stride], space.block[::stride]
    v = model.mean_velocity[:, None] + model.flow @ (x - model.mean[:, None])
    v += trial.extra.take(trial.grid.index(chart(x)), axis=1)
    rates = np.bincount(block, np.sum(v * (model.metric @ v), axis=0))
    means = jackknife.replicate_means(rates, np.bincount(block))
    return float(jackknife.variance(means) + 8 * means[0] / space.segments.n_steps)
