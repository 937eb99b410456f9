"""The area that channels seem to sweep when they are not read at the same instant."""

import numpy as np

from .._typing import Array

MOST_SKEW = 1.5  # rows: one, and room for the terms beyond first order


def area_from_skew(area: Array, weights: Array, basis: Array, slope: Array, most: float) -> Array:
    """Return the part of an antisymmetric matrix that delays up to `most` apart can explain.

    Delays δ add (δᵢ − δⱼ)·slopeᵢⱼ to the entry of columns i and j. `area` is in the coordinates
    that `basis` gives, and its entries count by `weights` squared.
    """
    halves = np.einsum("ac,bc->cab", basis, basis @ slope)
    templates = halves - halves.swapaxes(1, 2)
    design = (templates * weights).reshape(len(basis), -1)
    delays = np.linalg.lstsq(design @ design.T, design @ (area * weights).ravel(), 1e-10)[0]
    return np.tensordot(delays * min(1.0, most / max(np.ptp(delays), 1e-300)), templates, 1)
