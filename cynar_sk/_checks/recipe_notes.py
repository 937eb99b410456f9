"""What the findings of the checks mean for the published recipe, which corrects nothing."""

from collections.abc import Iterator
from dataclasses import replace

from .._results.findings import Finding

_NOT_CORRECTED = {"spectral_lines", "drift", "common_drift", "different_centres", "skipped_lags"}
_SPOILING = {"drift", "common_drift", "different_centres"}
_NOT_THE_RECIPES = {"incomplete_fields"}  # it is about fields that the recipe does not use


def for_recipe(found: tuple[Finding, ...], displacements: bool) -> Iterator[Finding]:
    advice = 'Compare with method="adaptive".'
    message = "The interval shows the scatter between sub-trajectories, not the recipe's bias."
    yield Finding("published_recipe", 0.0, message, advice)
    for finding in found:
        if finding.name in _NOT_CORRECTED:
            message = f"The recipe does not make this correction: “{finding.message}”"
            yield replace(
                finding, message=message, advice=advice, unreliable=finding.name in _SPOILING
            )
        elif finding.name == "free_coordinates":
            message = "Some directions show no confinement, and the recipe assumes a density."
            hint = advice if displacements else f"Set displacements=True. {advice}"
            yield replace(finding, message=message, advice=hint, unreliable=not displacements)
        elif (
            finding.unreliable and finding.name not in _NOT_THE_RECIPES
        ) or finding.name == "breaks":
            yield finding
