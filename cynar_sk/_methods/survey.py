"""A fit with linear fields and no choices: it tests the assumptions, and `score` refers to it."""

from .._checks.review import review
from .._fields.choice import Fields
from .._fields.space import Space
from .._instrument.correction import correct
from .._tracks.screening import Screened
from .._traffic.budget import Budget
from .assembly import assemble
from .interface import Outcome, Settings


def estimate(screened: Screened, settings: Settings) -> Outcome:
    """Use only the time step, the folds and the corrections of these settings."""
    plain = Settings(settings.dt, settings.folds, remove_lines=settings.remove_lines)
    corrected = correct(screened, plain.folds.n_blocks, None, plain.remove_lines)
    space = Space.of(screened, corrected, plain.dt, None)
    budget = Budget.of(Fields(space), corrected, None, known_D=False)
    return assemble(corrected, budget, *review(corrected, budget, known_D=False), plain)
