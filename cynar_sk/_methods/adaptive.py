"""The default method."""

from .._checks.review import review
from .._fields.cell_search import Cells
from .._fields.choice import fit_fields
from .._fields.diffusion import with_local_diffusion
from .._fields.frame import choose_frame
from .._fields.space import Space
from .._instrument.correction import Corrected
from .._results.estimate import Estimate
from .._tracks.screening import Screened
from .._traffic.budget import Budget
from .assembly import assemble
from .interface import Settings


def estimate(screened: Screened, corrected: Corrected, settings: Settings) -> Estimate:
    """Fit the fields, extrapolate what they leave, and test the assumptions."""
    known_D = settings.D is not None
    cells = Cells(settings.cell_size, settings.anisotropy, settings.smoothing, settings.n_jobs)
    space = Space.of(screened, corrected, settings.dt, settings.D)
    frame = choose_frame(space)
    space = with_local_diffusion(space, frame, None if known_D else corrected.first_lag)
    fields = fit_fields(space, frame, settings.folds, cells if settings.grid else None)
    budget = Budget.of(fields, corrected, settings.H, known_D)
    return assemble(corrected, budget, review(corrected, budget, known_D), settings)
