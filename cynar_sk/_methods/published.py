"""The recipe of Baiesi and Di Terlizzi, arXiv:2609.39654, as the baseline of comparisons."""

from dataclasses import replace

from .._blocks.measurement import mean_of
from .._checks.recipe_notes import for_recipe
from .._evidence.weighing import standing
from .._instrument.correction import Corrected
from .._results.estimate import Estimate
from .._tracks.parts import split
from .._tracks.screening import Screened
from .._traffic import recipe
from . import survey
from .interface import Settings
from .published_grid import with_grid


def estimate(screened: Screened, corrected: Corrected, settings: Settings) -> Estimate:
    """Follow the paper. Of the corrections it takes only the cuts. The survey checks the data."""
    checked, dt = survey.estimate(screened, corrected, settings), settings.dt
    segments = replace(corrected.segments, corrections=(), basis=None, factor=1)
    parts = split(segments, len(settings.folds.test))
    first = settings.recipe_first_lag or recipe.DEFAULT_FIRST_LAG
    form = recipe.Form(first, settings.n_exponentials, settings.degree)
    displacements = settings.displacements or screened.n_rings > 0
    curves = recipe.curves_of(parts, segments.typical_length, first, displacements)
    known_D = None if settings.D is None else settings.D * dt
    sweep = recipe.sweep(curves, form, settings.H, known_D, settings.n_jobs)
    D, four_T, H = sweep.D[sweep.best] / dt, 4 * sweep.traffic[sweep.best], sweep.H[sweep.best]
    result = Estimate(
        D=D.mean(axis=0),
        D_se=D.std(axis=0, ddof=1) / len(D) ** 0.5,
        noise=sweep.noise[sweep.best].mean(axis=0),
        findings=tuple(for_recipe(checked.findings, displacements)),
        traffic_bound=mean_of(four_T).per(dt),
        H=float(H),
        H_path=sweep.path(dt),
        first_lag=first,
        lag_fit=recipe.lag_fit(curves, form, H, dt),
        raw_traffic=mean_of(four_T).per(dt),
        points=checked.points,
        evidence=standing(checked.evidence or {}, checked.findings),
    )
    return with_grid(result, screened, parts, four_T, settings) if settings.grid else result
