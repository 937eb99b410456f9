"""The default method."""

from .._checks.review import review
from .._fields.cell_search import Cells
from .._fields.choice import fit_fields
from .._fields.space import Space
from .._instrument.correction import correct
from .._tracks.screening import Screened
from .._traffic.budget import Budget
from .assembly import assemble
from .interface import Outcome, Settings


def estimate(screened: Screened, settings: Settings) -> Outcome:
    """Correct the instrument's faults, fit the fields, and extrapolate what they leave."""
    folds, known_D = settings.folds, settings.D is not None
    cells = Cells(settings.cell_size, settings.anisotropy, settings.smoothing, settings.n_jobs)
    corrected = correct(screened, folds.n_blocks, settings.first_lag, settings.remove_lines)
    space = Space.of(screened, corrected, settings.dt, settings.D)
    fields = fit_fields(space, folds, cells if settings.grid else None)
    budget = Budget.of(fields, corrected, settings.H, known_D)
    sigma, findings = review(corrected, budget, known_D)
    return assemble(corrected, budget, sigma, findings, settings)
