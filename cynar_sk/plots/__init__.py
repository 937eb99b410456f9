"""Plots in the style of scikit-learn's Display classes. Drawing needs matplotlib."""

from ._bars import DiffusionDisplay, SubsetDisplay
from ._curves import CellSizeDisplay, CorrelationDisplay, WindowDisplay
from ._fields import FieldDisplay
from ._report import ReportDisplay

__all__ = [
    "CellSizeDisplay",
    "CorrelationDisplay",
    "DiffusionDisplay",
    "FieldDisplay",
    "ReportDisplay",
    "SubsetDisplay",
    "WindowDisplay",
]
