"""Gather what the stages found into an estimate, in the units of X and dt."""

import numpy as np

from .._blocks import jackknife
from .._blocks.measurement import Measurement
from .._checks.notes import on_grid
from .._checks.review import Review
from .._fields.cell_search import Gridded
from .._instrument.correction import Corrected
from .._results.diffusion import Field
from .._results.estimate import Estimate, GridPart
from .._results.findings import Finding
from .._traffic.budget import Budget, raw_traffic
from .._traffic.locating import locate
from .interface import Settings


def assemble(
    corrected: Corrected,
    budget: Budget,
    review: Review,
    settings: Settings,
) -> Estimate:
    fields, model, zero_lag = budget.fields, budget.model, budget.zero_lag
    space, dt, factor = fields.space, fields.space.dt, corrected.segments.factor
    D = space.to_columns @ model.D @ space.to_columns.T / dt
    noise = space.to_columns @ model.noise @ space.to_columns.T
    sparse = on_grid(fields.score_grid, settings.cell_size is not None)
    return Estimate(
        D=(D[0] + D[0].T) / 2 if settings.D is None else settings.D,
        D_se=np.sqrt(jackknife.variance(D)) * (settings.D is None),
        noise=noise if factor == 1 else corrected.row_steps() / 2 - D[0] * settings.dt,
        findings=review.findings,
        evidence=review.evidence,
        traffic_bound=budget.total(with_inflow=False).per(dt),
        H=float(zero_lag.H[zero_lag.chosen]),
        H_path=budget.path(settings.folds, dt),
        first_lag=corrected.first_row,
        lag_fit=budget.lag_fit(dt),
        raw_traffic=raw_traffic(corrected, model, settings.H).per(dt),
        inflow=budget.measured_inflow().per(dt),
        inflow_part=_part(review.sigma.per(dt), fields.score_field(), fields.score_grid, sparse),
        v2_part=_part(review.v2.per(dt), fields.velocity_field(), fields.velocity_grid, ()),
        whitening=fields.whitening() if space.diffusion and space.diffusion.by_place else None,
        density=fields.density(),
        points=space.points(),
        currents=locate(budget) if settings.grid else None,
    )


def _part(
    sigma: Measurement, field: Field, grid: Gridded | None, findings: tuple[Finding, ...]
) -> GridPart:
    size, path = (grid.cell_size, grid.path) if grid else (np.nan, {})
    return GridPart(sigma, size, path, field, findings)
