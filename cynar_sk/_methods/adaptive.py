"""The default method, from screened segments to an estimate."""

from dataclasses import replace

import numpy as np

from .._blocks import jackknife
from .._blocks.measurement import Measurement
from .._checks import assumptions, notes
from .._fields.cell_search import Score, Space, Velocity, fit_score, fit_velocity
from .._fields.linear import LinearModel, fit_linear
from .._instrument.correction import Corrected, correct
from .._instrument.first_lag import CLEAN_FIRST_LAG
from .._results.estimate import Estimate, GridPart
from .._tracks.screening import Screened
from .._traffic.budget import Budget, diffusion_scale, extrapolate
from .._traffic.residual import residual_curve, smooth_steps
from .._traffic.window import Tolerance
from .._typing import Array
from .interface import Outcome, Settings

_MOST_POINTS = 20_000


def estimate(screened: Screened, settings: Settings) -> Outcome:
    """Correct the instrument's faults, fit the fields, and extrapolate what they leave."""
    corrected = correct(screened, settings)
    sums, first = corrected.sums, corrected.first_lag
    basis = np.asarray(corrected.segments.basis)
    dt = settings.dt * corrected.segments.factor
    known_D = None if settings.D is None else basis @ settings.D @ basis.T * dt
    model = fit_linear(sums, first, screened.n_rings, known_D)
    segments = replace(corrected.segments, basis=model.axes @ basis)
    space = Space.of(screened, segments, model, sums.samples, settings)
    score = fit_score(space)

    curve = residual_curve(segments, model, sums, first, score.extra)
    tolerance = _tolerance(corrected, model)
    zero_lag = extrapolate(curve, first, tolerance, settings.H, model)
    smooth = smooth_steps(model, sums, first)[-1]
    scale = diffusion_scale(model, smooth, zero_lag.significance() > 3)
    # A current too brief to show in the curve can still be plain on the grid.
    unseen = settings.inflow and zero_lag.weights is None and first == CLEAN_FIRST_LAG
    unseen &= len(model.times) > 1
    velocity = fit_velocity(space) if settings.velocity or unseen else Velocity(GridPart())
    budget = _budget(model, score, scale, known_D is not None)
    if unseen:
        budget = replace(budget, current=velocity.gain, current_variance=velocity.variance)
    sigma = budget.total(zero_lag, with_inflow=True)

    findings = (
        *notes.on_corrections(corrected, model, settings),
        *notes.on_centres(corrected, space),
        *notes.on_resonance(corrected, sigma, settings.dt),
        *assumptions.check(corrected, space, zero_lag, sigma),
        *(notes.on_known_diffusion(model, budget.shift, sigma) if known_D is not None else ()),
    )
    grid_findings = notes.on_grid(space, score)
    inflow_se = float(np.sqrt(jackknife.variance(budget.inflow)))
    to_columns = np.linalg.inv(space.basis)
    D = to_columns @ model.D @ to_columns.T / dt
    result = Estimate(
        D=(D[0] + D[0].T) / 2 if settings.D is None else settings.D,
        D_se=np.sqrt(jackknife.variance(D)) * (settings.D is None),
        noise=_noise(corrected, to_columns @ model.noise @ to_columns.T, D[0] * settings.dt),
        findings=findings,
        traffic_bound=budget.total(zero_lag, with_inflow=False).per(dt),
        H=float(zero_lag.H[zero_lag.chosen]),
        H_path=budget.path(zero_lag, settings.folds, dt),
        first_lag=(first - 1) * segments.factor + 1,
        lag_fit=budget.lag_fit(zero_lag, dt),
        raw_traffic=_raw_traffic(corrected, model, tolerance, settings.H).per(dt),
        inflow=Measurement(float(budget.inflow[0]), inflow_se, sigma.dof).per(dt),
        inflow_part=GridPart(
            sigma.per(dt), score.cell_size, score.path, score.field, grid_findings
        ),
        v2_part=replace(velocity.part, findings=notes.on_grid(space, None)),
        density=score.density,
        points=screened.origin.points(
            to_columns @ space.x[:, :: 1 + len(space.block) // _MOST_POINTS]
        ),
    )
    return Outcome(result, replace(segments, basis=None, factor=1))


def _budget(model: LinearModel, score: Score, D_scale: Array, known_D: bool) -> Budget:
    inflow = model.inflow - jackknife.bias(model.inflow) + score.gain
    if not known_D:
        return Budget(model, inflow, 0.0, D_scale)
    # G grows with D, and the part of 4T that cancels it at equilibrium shrinks with D. Where the
    # given D agrees with the data the two are the same, and are kept so.
    weights = model.stiffness if model.confined.any() else np.ones(len(model.times))
    grown, shrunk = (
        np.average(np.diag(matrix), weights=weights)
        for matrix in (np.linalg.inv(model.metric), model.metric)
    )
    shift = (grown - shrunk) * inflow[0] if notes.diffusion_mismatch(model) else 0.0
    return Budget(model, grown * inflow, float(shift), np.ones(len(inflow)))


def _tolerance(corrected: Corrected, model: LinearModel) -> Tolerance:
    to_basis = np.linalg.inv(model.axes)
    variance = float(np.sum(to_basis**2 * model.times)) if model.confined.all() else None
    return Tolerance.of(corrected.sums.step_curve(), corrected.first_lag, variance)


def _raw_traffic(
    corrected: Corrected, model: LinearModel, tolerance: Tolerance, H: Array | None
) -> Measurement:
    """Return 4T from the plain step covariance, which no grid parameter can move."""
    curve = corrected.sums.step_curve()
    weights = np.asarray(extrapolate(curve, corrected.first_lag, tolerance, H, None).weights)
    D = np.sum(np.linalg.inv(model.axes) ** 2) / len(model.axes)
    return Measurement(curve.apply(weights)[0] / D, curve.standard_errors(weights[None])[0] / D)


def _noise(corrected: Corrected, fitted: Array, D_per_row: Array) -> Array:
    """Return the noise covariance of one row, also when rows were averaged."""
    return fitted if corrected.segments.factor == 1 else corrected.raw_steps / 2 - D_per_row
