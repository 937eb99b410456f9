"""Named findings about a fit, and the warning that carries them."""

from dataclasses import dataclass, replace

from .._stored import Record


class CynarWarning(UserWarning):
    """The data break an assumption of the method, or cannot support an estimate."""


@dataclass(frozen=True)
class Finding(Record):
    """One entry of `diagnostics_`.

    Attributes
    ----------
    name : str
        A stable identifier, such as "coarse_sampling".
    value : float
        The figure behind the finding; `message` says what it measures.
    message : str
        What was found, or what was done about it.
    advice : str
        What the user can do.
    unreliable : bool
        Whether it makes the result unreliable.
    """

    name: str
    value: float
    message: str
    advice: str
    unreliable: bool = False

    def __str__(self) -> str:
        return f"{self.name}: {self.message} {self.advice}"


class NoEstimate(Exception):
    """Well-formed data cannot support an estimate. Estimators turn this into NaN and a warning."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = replace(finding, unreliable=True)


def too_short(count: int, needed: int, what: str) -> NoEstimate:
    """Return the refusal of data that hold only `count` of `what`."""
    message = f"The data are too short: {count} {what}, where at least {needed} are needed."
    advice = "Record for longer, or pass more recordings of the same system as a list."
    return NoEstimate(Finding("too_short", float(count), message, advice))
