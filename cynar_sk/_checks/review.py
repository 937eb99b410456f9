"""Run every check, in the order in which findings are shown."""

from dataclasses import replace

from .._blocks.measurement import Measurement
from .._instrument.correction import Corrected
from .._results.findings import Finding
from .._traffic.budget import Budget
from . import assumptions, notes, shortfall


def review(
    corrected: Corrected, budget: Budget, known_D: bool
) -> tuple[Measurement, tuple[Finding, ...]]:
    """Return σ per sample, with an interval that allows for the findings, and the findings."""
    space, sigma = budget.fields.space, budget.total(with_inflow=True)
    dt = space.dt / corrected.segments.factor
    if incomplete := shortfall.is_incomplete(budget):
        sigma = replace(sigma, above=(*sigma.above, budget.v2()))
    return sigma, (
        *notes.on_corrections(corrected, space.model, dt),
        *notes.on_centres(corrected, space),
        *notes.on_resonance(corrected, sigma, dt),
        *assumptions.check(corrected, space, budget.zero_lag, sigma),
        *shortfall.on_shortfall(budget, sigma, incomplete),
        *(notes.on_known_diffusion(space.model, budget.shift, sigma) if known_D else ()),
    )
