"""The published recipe, from screened segments to an estimate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._blocks.measurement import Measurement
from .._fields.histogram import MOST_DIMENSIONS, Histogram, histogram
from .._results.estimate import Estimate, GridPart, LagFit, path_of
from .._results.findings import Finding, NoEstimate, too_short
from .._results.functions import Density, VectorField
from .._tracks.screening import Screened
from .._tracks.segments import Chunk, Segments
from .._traffic import exppoly
from .._traffic import recipe as traffic
from .._traffic.correlations import correlations
from .._typing import Array
from . import adaptive
from .interface import Outcome, Settings

_SMOOTHING = 0.5
# The paper's range for the vortex, 0.5 to 1.5, in standard deviations of the first coordinate.
_CELL_SIZES = np.linspace(0.225, 0.675, 5)
_NOT_CORRECTED = {"spectral_lines", "drift", "skipped_lags"}


@dataclass(frozen=True)
class _Part:
    """A sub-trajectory in the units of X."""

    x: Array
    lengths: Array
    midpoints: Array
    steps: Array

    @classmethod
    def of(cls, chunks: list[Chunk]) -> "_Part":
        parts = [(c.x, c.n_steps + 1, c.midpoints(), c.steps()) for c in chunks]
        return cls(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))


def estimate(screened: Screened, settings: Settings) -> Outcome:
    """Follow the paper. The default method only cuts the breaks and tests the assumptions."""
    plain = Settings(settings.dt, settings.folds, remove_lines=settings.remove_lines)
    checked = adaptive.estimate(screened, plain)
    segments, dt = replace(checked.segments, corrections=()), settings.dt
    parts = _split(segments, len(settings.folds.test))
    first = settings.first_lag or traffic.DEFAULT_FIRST_LAG
    displacements = settings.displacements or screened.n_rings > 0
    curves = _correlations(parts, segments, first, displacements)
    sweep = traffic.sweep(curves, first, None if settings.D is None else settings.D * dt, settings)
    best, n = sweep.best, len(parts)
    D, four_T = sweep.D[best], 4 * sweep.traffic[best]
    if not (np.linalg.eigvalsh(D.mean(axis=0))[0] > 0 and np.isfinite(four_T).all()):
        message = "The exp-poly fits give no positive diffusion tensor."
        advice = 'Try other values of H, displacements=True, or method="adaptive".'
        raise NoEstimate(Finding("fit_failed", float(sweep.H[best]), message, advice))
    bound = _mean(four_T).per(dt)
    result = Estimate(
        D=D.mean(axis=0) / dt,
        D_se=D.std(axis=0, ddof=1) / np.sqrt(n) / dt,
        noise=sweep.noise[best].mean(axis=0),
        findings=tuple(_findings(checked.estimate.findings, displacements)),
        traffic_bound=bound,
        H=float(sweep.H[best]),
        H_path=path_of(
            "H",
            sweep.H,
            best,
            -(((sweep.traffic - sweep.traffic.mean(axis=1, keepdims=True)) / dt) ** 2),
            traffic=sweep.traffic.mean(axis=1) / dt,
            traffic_se=sweep.traffic.std(axis=1, ddof=1) / np.sqrt(n) / dt,
            traffic_std=sweep.traffic.std(axis=1, ddof=1) / dt,
            D=sweep.D.mean(axis=1) / dt,
        ),
        first_lag=first,
        lag_fit=_lag_fit(curves, first, float(sweep.H[best]), settings),
        raw_traffic=bound,
        points=checked.estimate.points,
    )
    if settings.inflow or settings.velocity:
        result = _with_grid(result, screened, parts, four_T, settings)
    return Outcome(result, segments)


def _split(segments: Segments, n_parts: int) -> list[_Part]:
    if n_parts < 2:
        raise ValueError('method="published" needs cv to give at least 2 sub-trajectories.')
    n = segments.n_steps
    cuts = [(-(-i * n // n_parts), (i + 1) * n // n_parts) for i in range(n_parts)]
    return [_Part.of(list(segments.read(*cut))) for cut in cuts]


def _correlations(
    parts: list[_Part], segments: Segments, first: int, displacements: bool
) -> list[Array]:
    longest = min(int(part.lengths.max()) for part in parts)
    n_lags = min(first + exppoly.MOST_LAGS, longest // 2, segments.typical_length // 2)
    if n_lags < first + exppoly.FEWEST_LAGS:
        raise too_short(n_lags, first + exppoly.FEWEST_LAGS, "usable lags")
    return [correlations(part.x, part.lengths, n_lags, displacements) for part in parts]


def _mean(values: Array, value: float | None = None) -> Measurement:
    """Return the mean over sub-trajectories, or `value`, with the standard error of the mean."""
    se = float(values.std(ddof=1) / np.sqrt(len(values)))
    return Measurement(float(values.mean()) if value is None else value, se, len(values) - 1)


def _findings(found: tuple[Finding, ...], displacements: bool) -> Iterator[Finding]:
    advice = 'Compare with method="adaptive".'
    message = "The interval shows the scatter between sub-trajectories, not the recipe's bias."
    yield Finding("published_recipe", 0.0, message, advice)
    for finding in found:
        if finding.name in _NOT_CORRECTED:
            message = f"The recipe does not make this correction: “{finding.message}”"
            yield replace(
                finding, message=message, advice=advice, unreliable=finding.name == "drift"
            )
        elif finding.name == "free_coordinates":
            message = "Some directions show no confinement, and the recipe assumes a density."
            hint = advice if displacements else f"Set displacements=True. {advice}"
            yield replace(finding, message=message, advice=hint, unreliable=not displacements)
        elif finding.unreliable or finding.name == "breaks":
            yield finding


def _lag_fit(curves: list[Array], first: int, H: float, settings: Settings) -> LagFit:
    each = np.array([C[0, 0] for C in curves])
    C = each.mean(axis=0)
    stop = exppoly.window_stop(C, first, H)
    fit = exppoly.fit(C, first, stop, settings.n_exponentials, settings.degree)
    times, label = np.arange(len(C)) * settings.dt, "correlation of the first coordinate"
    return LagFit(times, C, np.zeros(len(C)), (first, stop), fit(np.arange(stop)), label)


def _with_grid(
    result: Estimate, screened: Screened, parts: list[_Part], four_T: Array, settings: Settings
) -> Estimate:
    """Add G and v², on the same cells. The paper has no rule for their size: take the middle."""
    dt, D, periods = settings.dt, result.D * settings.dt, screened.ring_periods
    if len(D) > MOST_DIMENSIONS:
        message = (
            f"{len(D)} coordinates are too many for a grid: G is taken as 0, and v² is unknown."
        )
        none = Finding("no_grid", len(D), message, 'Use method="adaptive", which bounds both.')
        return replace(
            result,
            inflow=Measurement(0.0, 0.0),
            inflow_part=GridPart(result.traffic_bound, findings=(none,)),
            v2_part=GridPart(findings=(replace(none, unreliable=True),)),
        )
    x, d = np.hstack([p.midpoints for p in parts]), np.hstack([p.steps for p in parts])
    columns = screened.segments.columns
    spread = np.where(periods > 0, periods / np.sqrt(12), x.std(axis=1))
    aspect = spread if settings.anisotropy is None else settings.anisotropy[columns]
    aspect = aspect / aspect[columns.argmin()]
    sizes = (
        _CELL_SIZES * spread[columns.argmin()] if settings.cell_size is None else settings.cell_size
    )
    width = _SMOOTHING if settings.smoothing is None else settings.smoothing

    def rates(cells: Histogram, bandwidth: float) -> tuple[float, float]:
        G = cells.inflow(cells.smoothed(cells.score, bandwidth), D)
        return G, cells.velocity_square(cells.smoothed(cells.velocity, bandwidth), D)

    chosen = len(sizes) // 2
    grids = [histogram(x, d, size * aspect, periods) for size in sizes]
    raw, smoothed = (np.array([rates(cells, w) for cells in grids]) for w in (0.0, width))
    sides, cells, (G, v2) = sizes[chosen] * aspect, grids[chosen], smoothed[chosen]
    each = np.array([rates(histogram(p.midpoints, p.steps, sides, periods), width) for p in parts])
    unscored = np.full((len(sizes), len(parts)), np.nan)

    def part(sigma: Measurement, vectors: Array, name: str, column: int) -> GridPart:
        values = {name: smoothed[:, column] / dt, f"{name}_raw": raw[:, column] / dt}
        table = cells.table(cells.smoothed(vectors, width))
        field = VectorField(screened.origin, np.zeros(len(D)), np.zeros_like(D), table)
        path = path_of("cell_size", sizes, chosen, unscored, **values)
        return GridPart(sigma.per(dt), float(sizes[chosen]), path, field)

    shares = cells.table(cells.counts[None] / max(cells.counts.sum(), 1))
    return replace(
        result,
        inflow=_mean(each[:, 0], G).per(dt),
        inflow_part=part(_mean(four_T + each[:, 0], four_T.mean() + G), cells.score, "inflow", 0),
        v2_part=part(_mean(each[:, 1], v2), cells.velocity / dt, "sigma_v2", 1),
        density=Density(screened.origin, np.eye(len(D)), np.zeros(len(D)), shares),
    )
