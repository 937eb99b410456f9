"""Run every check, and weigh the evidence that the checks leave."""

from dataclasses import dataclass, replace

from .._blocks.measurement import Measurement
from .._evidence import weighing
from .._evidence.current import find_current
from .._instrument.correction import Corrected
from .._results.evidence import Evidence
from .._results.findings import Finding
from .._traffic.budget import Budget
from . import assumptions, notes, shortfall
from .landscape import find_landscape


@dataclass(frozen=True)
class Review:
    """σ and v² per sample, with intervals that allow for the findings."""

    sigma: Measurement
    v2: Measurement
    findings: tuple[Finding, ...]
    evidence: dict[str, Evidence]  # from the current and the curvature, whatever the findings


def review(corrected: Corrected, budget: Budget, known_D: bool) -> Review:
    space, factor = budget.fields.space, corrected.segments.factor
    dt, sigma, v2 = space.dt / factor, budget.total(with_inflow=True), budget.v2()
    if incomplete := shortfall.is_incomplete(budget):
        sigma = replace(sigma, above=(*sigma.above, v2))
    current = find_current(corrected, budget)
    claimed = sigma.value / factor if sigma.interval(0.95)[0] > 0 else 0.0
    findings = (
        *notes.on_corrections(corrected, dt, budget),
        *notes.on_high_pass(corrected.high_pass, dt, claimed),
        *notes.on_skew(current, space.dt),
        *notes.on_tracks(space),
        *notes.on_resonance(corrected, sigma, dt),
        *shortfall.on_landscape(find_landscape(space)),
        *assumptions.check(corrected, budget, sigma),
        *shortfall.on_shortfall(budget, sigma, incomplete),
        *(notes.on_known_diffusion(space.model, budget.shift, sigma) if known_D else ()),
    )
    high_pass = corrected.high_pass
    faked = high_pass.most_faked * factor if high_pass and high_pass.matters(claimed) else 0.0
    allowance, cautious = faked + current.skewed, budget.reading(budget.zero_lag.cautious)
    # A density that was not sampled in full overstates G, so 4T alone must then be above 0.
    unsampled = any(finding.name == "few_relaxation_times" for finding in findings)
    evidence = weighing.of_current(current, faked, space.dt) | weighing.of_curvature(
        sigma, cautious, allowance + unsampled * max(budget.inflow[0], 0.0), space.dt
    )
    return Review(sigma.less(allowance), v2.less(allowance), findings, evidence)
