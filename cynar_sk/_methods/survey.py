"""A fit with linear fields and no choices: it tests the assumptions, and `score` refers to it."""

from .._checks.review import review
from .._fields.choice import Fields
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
    """Use only the time step and the folds of these settings."""
    space = Space.of(screened, corrected, settings.dt, None)
    space = with_local_diffusion(space, choose_frame(space), None)
    budget = Budget.of(Fields(space), corrected, None, known_D=False)
    plain = Settings(settings.dt, settings.folds)
    return assemble(corrected, budget, review(corrected, budget, known_D=False), plain)
