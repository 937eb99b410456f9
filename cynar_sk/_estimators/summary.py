"""The text of `summary()`."""

import textwrap
from collections.abc import Iterable, Mapping

import numpy as np

from .._blocks.measurement import Measurement
from .._results.currents import RotationPlane
from .._results.evidence import Evidence
from .._results.findings import Finding
from .._text import printable
from .._typing import Array

_WIDTH, _MOST_LISTED = 96, 4
_MOST_ERRORS = 4.0  # a 95 % interval reaches about 2 standard errors each way
_LEAST_P = 1e-12  # no model of the errors holds further out


def rate_unit(time_unit: str | None) -> str:
    return "k_B/s" if time_unit == "s" else f"k_B per {time_unit or 'unit time'}"


def short(value: float) -> str:
    """Return three digits, without an exponent up to a million."""
    return f"{float(f'{value:.3g}'):g}"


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


def quoted(measurement: Measurement) -> str:
    """Return "value ± se", or the 95 % interval where that would mislead."""
    if not misleads(measurement):
        return with_error(measurement.value, measurement.se)
    return "between {} and {}".format(*map(short, measurement.interval(0.95)))


def misleads(measurement: Measurement) -> bool:
    """Whether the interval reaches much further than the standard error suggests."""
    low, high = measurement.interval(0.95)
    return max(measurement.value - low, high - measurement.value) > _MOST_ERRORS * measurement.se


def estimate(
    label: str, sigma: Measurement, unit: str, reliable: bool, too_low: bool
) -> list[tuple[str, str]]:
    """Return the rows of the main result."""
    low, high = sigma.interval(0.95)
    value = f"{with_error(sigma.value, sigma.se)} {unit}"
    if too_low:
        value = f"too low to quote, as the fields are incomplete ({unit})"
    elif misleads(sigma):
        value = (
            f"about {short(sigma.value)} {unit}" if low > 0 else f"not told apart from 0 ({unit})"
        )
        value = f"below 0 ({unit})" if high < 0 else value
    if not (reliable or too_low):
        value += "; not reliable, so do not quote it"
    return [(label, value), ("95 % interval", f"{low:.4g} to {high:.4g}")]


def where(names: list[str], shares: Array, planes: list[RotationPlane]) -> list[tuple[str, str]]:
    """Return the coordinates and the planes that carry most of the visible current."""
    if len(names) < 2:
        return []
    largest = np.argsort(-shares)[:_MOST_LISTED]
    listed = ", ".join(f"{short(shares[i])} in {names[i]}" for i in largest)
    more = ", ..." * (len(names) > _MOST_LISTED)
    rows = [("where", f"{listed}{more} (of v²: the visible current, not a hidden drive)")]
    turns = [f"{short(p.sigma)} at frequency {p.frequency:.3g}" for p in planes[:_MOST_LISTED]]
    return rows + [("rotation", ", ".join(turns))] * bool(planes)


def answer(
    evidence: Mapping[str, Evidence] | None,
    interval: tuple[float, float],
    reliable: bool,
    unit: str,
) -> list[tuple[str, str]]:
    """Return the verdict, then any evidence and its best bound. None means it was not sought."""
    rows = [("verdict", verdict(evidence, interval, reliable))]
    for name, found in (evidence or {}).items():
        odds = f"= {found.p_value:.1g}" if found.p_value > _LEAST_P else f"< {_LEAST_P:g}"
        figures = f"p {odds}, σ ≥ {short(found.at_least)}"
        rows.append(("evidence", f"{name} ({figures}): {found.message}"))
    if evidence:
        rows.append(("at least", f"{short(max(e.at_least for e in evidence.values()))} {unit}"))
    return rows


def verdict(
    evidence: Mapping[str, Evidence] | None, interval: tuple[float, float], reliable: bool
) -> str:
    """Return the conclusion in plain words."""
    above_zero = reliable and interval[0] > 0
    if evidence or (evidence is None and above_zero):
        return "Out of equilibrium. If any coordinate is hidden, σ is a lower bound."
    if not np.isfinite(interval).all():
        return "No estimate: see the findings."
    if not reliable:
        found = "" if evidence is None else "No dissipation detected, but that says little. "
        return f"{found}Not reliable: the data break an assumption, so do not quote this number."
    if above_zero:
        return "A hint of dissipation, but no test finds it beyond doubt. Record for longer."
    return (
        "No dissipation detected. That does not prove equilibrium: if any coordinate is hidden, "
        "σ is only a lower bound."
    )


def table(rows: Iterable[tuple[str, str]]) -> list[str]:
    """Return labelled lines, wrapped."""
    return [
        textwrap.fill(
            printable(text),
            _WIDTH,
            initial_indent=f"  {printable(label):<14} ",
            subsequent_indent=" " * 17,
        )
        for label, text in rows
    ]


def finding_rows(findings: Iterable[Finding]) -> list[tuple[str, str]]:
    """Return findings as rows of the table, the serious ones first."""
    ordered = sorted(findings, key=lambda finding: not finding.unreliable)
    return [("WARNING" if finding.unreliable else "note", str(finding)) for finding in ordered]
