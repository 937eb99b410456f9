"""What surrounds any method: from segments to an estimate, or to the reason for none."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._evidence import weighing
from .._evidence.asymmetry import find_asymmetry
from .._instrument.correction import Corrected, correct
from .._results.estimate import Estimate
from .._results.evidence import Asymmetry
from .._results.findings import NoEstimate
from .._threads import one_blas_thread
from .._tracks.excerpt import excerpt_of
from .._tracks.screening import Screened, screen
from .._tracks.segments import Segments
from .interface import Settings

Method = Callable[[Screened, Corrected, Settings], Estimate]


@dataclass(frozen=True)
class Outcome:
    """An estimate, and the stages before it as far as the data allowed."""

    estimate: Estimate
    screened: Screened | None
    segments: Segments  # corrected, in the units of X
    dt: float  # between their rows


@one_blas_thread()
def run(method: Method, segments: Segments, names: list[str], settings: Settings) -> Outcome:
    """Screen the columns, undo the instrument, run the method, and weigh the evidence."""
    screened, asymmetry, excerpt, spacing = None, None, None, 1.0
    try:
        screened = screen(segments, names, settings.folds.n_blocks)
        spacing = screened.spacing
        settings = replace(settings, dt=settings.dt * spacing)
        if settings.D is not None:
            settings = replace(settings, D=settings.D[np.ix_(*2 * [screened.segments.columns])])
        corrected = correct(screened, settings.folds.n_blocks, settings.corrections)
        segments = replace(corrected.segments, basis=None, factor=1)
        excerpt = excerpt_of(segments, settings.dt)
        if settings.asymmetry:
            asymmetry = find_asymmetry(screened, corrected, settings.dt)
        corrected = _settled(corrected, asymmetry)
        estimate = method(screened, corrected, settings)
        findings = (*screened.findings, *estimate.findings)
    except NoEstimate as refusal:
        findings = (refusal.finding, *(screened.findings if screened else ()))
        screened, estimate = None, Estimate.none(len(names), findings)
    # Lags count rows of X, of which the segments may have only some.
    asymmetry = asymmetry and replace(asymmetry, lags=np.rint(asymmetry.lags * spacing).astype(int))
    evidence = (estimate.evidence or {}) | weighing.of_asymmetry(asymmetry)
    evidence = weighing.standing(evidence, findings)
    estimate = replace(
        estimate,
        findings=findings,
        evidence=evidence,
        asymmetry=asymmetry,
        excerpt=excerpt,
        first_lag=round(estimate.first_lag * spacing),
    )
    return Outcome(estimate, screened, segments, settings.dt)


def _settled(corrected: Corrected, asymmetry: Asymmetry | None) -> Corrected:
    """Take a high-pass filter that is merely possible for real, if it would explain an arrow."""
    if corrected.high_pass and asymmetry and asymmetry.sigma.below and not asymmetry.at_least:
        return replace(corrected, high_pass=replace(corrected.high_pass, certain=True))
    return corrected
