"""The text of `summary()`."""

import textwrap
from collections.abc import Iterable

import numpy as np

from .._results.findings import Finding
from .._typing import Array

_WIDTH = 96


def with_error(value: float, se: float) -> str:
    """Return "value ± se", rounded to two digits of the error."""
    if not (np.isfinite(value) and np.isfinite(se) and se > 0):
        return f"{value:.4g}"
    digits = int(np.floor(np.log10(max(abs(value), se))) - np.floor(np.log10(se))) + 2
    if 1e-4 <= se < 1e5:
        decimals = max(1 - int(np.floor(np.log10(se))), 0)
        return f"{round(value, decimals) + 0.0:.{decimals}f} ± {se:.{decimals}f}"
    return f"{value:.{digits - 1}e} ± {se:.1e}"


def matrix_text(D: Array) -> str:
    """Return a small matrix whole, and of a large one the start of the diagonal."""
    if len(D) > 3:
        more = ", ..." if len(D) > 6 else ""
        return f"diagonal {', '.join(f'{d:.4g}' for d in np.diag(D)[:6])}{more}"
    rows = [", ".join(f"{d:.4g}" for d in row) for row in D]
    return rows[0] if len(D) == 1 else f"[{'; '.join(rows)}]"


def verdict(interval: tuple[float, float], reliable: bool) -> str:
    """Return the conclusion in plain words."""
    if not np.isfinite(interval).all():
        return "No estimate: see the findings."
    if not reliable:
        return "Not reliable: the data break an assumption, so do not quote this number."
    if interval[0] > 0:
        return "Out of equilibrium. If any coordinate is hidden, σ is a lower bound."
    return (
        "No dissipation detected. That does not prove equilibrium: if any coordinate is hidden, "
        "σ is only a lower bound."
    )


def table(rows: Iterable[tuple[str, str]]) -> list[str]:
    """Return labelled lines, wrapped."""
    return [
        textwrap.fill(text, _WIDTH, initial_indent=f"  {label:<14} ", subsequent_indent=" " * 17)
        for label, text in rows
    ]


def finding_rows(findings: Iterable[Finding]) -> list[tuple[str, str]]:
    """Return findings as rows of the table, the serious ones first."""
    ordered = sorted(findings, key=lambda finding: not finding.unreliable)
    return [("WARNING" if finding.unreliable else "note", str(finding)) for finding in ordered]
