"""Keep each test that found dissipation, unless a finding breaks its own assumptions."""

from collections.abc import Iterable
from dataclasses import replace

from .._blocks.measurement import Measurement, least_square
from .._results.evidence import Asymmetry, Evidence
from .._results.findings import Finding
from .current import Current

FALSE_ALARM = 0.002  # of each test, so that all three together stay well under 1 %
_CONFIRMED = 0.95

# Findings that can fake any arrow of time, if they are unreliable.
_SPOIL_ALL = {"clipped", "spectral_lines"}
# The size of a current is divided by D, and the curvature needs the short lags too.
_SPOIL_CURRENT = {
    *_SPOIL_ALL,
    *("coarse_sampling", "filtered_short_lags", "resonance", "diffusion_mismatch"),
    *("uncertain_diffusion", "state_dependent_diffusion", "uneven_steps"),
}
# These can only lower 4T + G, or leave its sign alone, or are already in its interval.
_SPARE_CURVATURE = {
    *("incomplete_fields", "sparse_grid", "time_column", "singular_diffusion"),
    *("uncertain_diffusion", "state_dependent_diffusion", "high_pass"),
    *("few_relaxation_times", "uneven_steps", "periodic_landscape"),
}


def of_current(current: Current, faked: float, dt: float) -> dict[str, Evidence]:
    """`faked` is what a high-pass filter can add to σ. Like `current`, it is per sample."""
    size = current.size
    t = (size.value - size.interval(0.9)[0]) / size.se
    at_least = float(least_square(size.value, size.se, t)) - faked
    if current.p_value > FALSE_ALARM or at_least < 0:
        return {}
    message = "The recorded coordinates circulate or flow one way, which equilibrium forbids."
    return {"current": Evidence(current.p_value, at_least / dt, message)}


def of_curvature(
    sigma: Measurement, cautious: Measurement, allowance: float, dt: float
) -> dict[str, Evidence]:
    """The reading of the curve that assumes least, `cautious`, must confirm σ.

    Both are lowered by an `allowance` for what else can raise them. All are per sample.
    """
    sigma, cautious = (replace(m, value=m.value - allowance, below=()) for m in (sigma, cautious))
    both = replace(sigma, below=(cautious,))
    if sigma.p_value() > FALSE_ALARM or both.interval(_CONFIRMED)[0] <= 0:
        return {}
    message = "Steps keep their direction for longer than any motion at equilibrium: 4T + G > 0."
    return {"curvature": Evidence(sigma.p_value(), both.interval(0.9)[0] / dt, message)}


def of_asymmetry(asymmetry: Asymmetry | None) -> dict[str, Evidence]:
    if asymmetry is None or asymmetry.p_value > FALSE_ALARM:
        return {}
    span = 2 * asymmetry.lags[asymmetry.chosen]
    message = f"The path looks different backwards, most of all over {span} frames."
    return {"asymmetry": Evidence(float(asymmetry.p_value), asymmetry.at_least, message)}


def spoils_all(findings: Iterable[Finding]) -> bool:
    return any(finding.unreliable and finding.name in _SPOIL_ALL for finding in findings)


def standing(evidence: dict[str, Evidence], findings: Iterable[Finding]) -> dict[str, Evidence]:
    """Return the evidence that these findings leave."""
    broken = {finding.name for finding in findings if finding.unreliable}
    spoilt = {
        "current": broken & _SPOIL_CURRENT,
        "curvature": broken - _SPARE_CURVATURE,
        "asymmetry": broken & _SPOIL_ALL,
    }
    return {name: found for name, found in evidence.items() if not spoilt[name]}
