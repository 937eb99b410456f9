"""The method of `AsymmetryEstimator`: it fits nothing, and so only reports the corrections."""

from .._checks import notes
from .._instrument.correction import Corrected
from .._results.estimate import Estimate
from .._tracks.screening import Screened
from .interface import Settings


def estimate(screened: Screened, corrected: Corrected, settings: Settings) -> Estimate:
    findings = (
        *notes.on_corrections(corrected, settings.dt, None),
        *notes.on_high_pass(corrected.high_pass, settings.dt, claimed=0.0),
    )
    return Estimate.none(len(screened.segments.columns), findings)
