"""What speaks for dissipation, apart from its size."""

from dataclasses import dataclass

from .._blocks.measurement import Measurement
from .._stored import Record
from .._typing import Array


@dataclass(frozen=True)
class Evidence(Record):
    """One entry of `evidence_`: a test that found dissipation.

    Attributes
    ----------
    p_value : float
        The odds of so clear a sign at equilibrium.
    at_least : float
        A 95 % lower bound on σ, in k_B per unit time.
    message : str
        What was seen.
    """

    p_value: float
    at_least: float
    message: str


@dataclass(frozen=True)
class Asymmetry(Record):
    """How much windows of three positions differ from their reverse, against their lag."""

    lags: Array  # in rows
    bounds: Array  # on σ, per unit time
    errors: Array
    chosen: int
    sigma: Measurement  # at the chosen lag
    at_least: float
    p_value: float
