"""What a method is given, and what it hands back."""

from dataclasses import dataclass

from .._blocks.folds import Folds
from .._results.estimate import Estimate
from .._tracks.segments import Segments
from .._typing import Array


@dataclass(frozen=True)
class Settings:
    """Checked parameters. None stands for a choice left to the method."""

    dt: float
    folds: Folds
    grid: bool = False  # whether G or v² is wanted
    H: Array | None = None
    cell_size: Array | None = None
    anisotropy: Array | None = None
    smoothing: float | None = None
    D: Array | None = None
    first_lag: int | None = None
    remove_lines: bool = True
    n_exponentials: int = 1
    degree: int = 1
    displacements: bool = False
    n_jobs: int | None = None


@dataclass(frozen=True)
class Outcome:
    """An estimate, and the segments that remain once breaks are cut out."""

    estimate: Estimate
    segments: Segments
