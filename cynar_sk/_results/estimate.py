"""The interface that the adaptive and the published method share: settings in, estimate out."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from .._blocks.folds import Folds
from .._tracks.segments import Segments
from .._typing import Array
from .findings import Finding
from .functions import Density, VectorField

Path = dict[str, Array]  # columns of equal length, one row for each candidate


@dataclass(frozen=True)
class Settings:
    """Checked parameters. None stands for a choice left to the method."""

    dt: float
    folds: Folds
    inflow: bool = False
    velocity: bool = False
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
class Measurement:
    """A value with its standard error.

    `below` and `above` hold other readings that the data could not rule out. They can only widen
    the interval, each on its own side.
    """

    value: float = np.nan
    se: float = np.nan
    dof: int = 1
    below: tuple["Measurement", ...] = ()
    above: tuple["Measurement", ...] = ()
    divisor_error: float = 0.0  # relative error of the D that the value was divided by
    divisor_covariance: float = 0.0  # between that relative error and the value

    def interval(self, level: float) -> tuple[float, float]:
        """Return Fieller's interval for a ratio, which is value ± t·se when D is precise."""
        t = float(stdtrit(self.dof, (1 + level) / 2))
        spare = max(1 - (t * self.divisor_error) ** 2, 0.05)
        skew = -(t**2) * self.divisor_covariance / spare
        reach = np.sqrt(skew**2 + (t * self.se) ** 2 / spare)
        low = min([self.value + skew - reach, *(m.interval(level)[0] for m in self.below)])
        high = max([self.value + skew + reach, *(m.interval(level)[1] for m in self.above)])
        return float(low), float(high)

    def per(self, dt: float) -> "Measurement":
        """Convert from a rate per step to one per unit time."""
        return replace(
            self,
            value=self.value / dt,
            se=self.se / dt,
            below=tuple(m.per(dt) for m in self.below),
            above=tuple(m.per(dt) for m in self.above),
            divisor_covariance=self.divisor_covariance / dt,
        )


@dataclass(frozen=True)
class LagFit:
    """The curve whose zero-lag behaviour gives the traffic, and the fit to it."""

    times: Array
    values: Array
    errors: Array
    window: tuple[int, int]  # first and one-past-last lag of the fit
    fitted: Array  # from lag 0 to the end of the window
    label: str


@dataclass(frozen=True)
class GridPart:
    """What the inflow and the v² method each add to an estimate."""

    sigma: Measurement = Measurement()
    cell_size: float = np.nan
    path: Path = field(default_factory=dict)
    vectors: VectorField | None = None  # the score, or the velocity
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Estimate:
    """Everything that a method found, in the units of X and dt, for the columns it used."""

    D: Array
    D_se: Array
    noise: Array
    findings: tuple[Finding, ...]
    traffic_bound: Measurement = Measurement()  # 4T
    H: float = np.nan
    H_path: Path = field(default_factory=dict)
    first_lag: int = 0
    lag_fit: LagFit | None = None
    raw_traffic: Measurement = Measurement()  # 4T by the window alone, which `score` compares
    inflow: Measurement = Measurement()
    inflow_part: GridPart = GridPart()
    v2_part: GridPart = GridPart()
    density: Density | None = None
    points: Array | None = None  # a thinned copy of the positions, for plots


@dataclass(frozen=True)
class Outcome:
    """An estimate, and the segments that remain once breaks are cut out."""

    estimate: Estimate
    segments: Segments


def path_of(name: str, candidates: Array, chosen: int, scores: Array, **columns: Array) -> Path:
    """Return the path over one parameter. `scores` has one column for each split."""
    return {
        f"param_{name}": np.asarray(candidates, dtype=float),
        "selected": np.arange(len(candidates)) == chosen,
        "mean_test_score": scores.mean(axis=1),
        "std_test_score": scores.std(axis=1),
        **{f"split{i}_test_score": column for i, column in enumerate(scores.T)},
        **{key: np.asarray(value) for key, value in columns.items()},
    }
