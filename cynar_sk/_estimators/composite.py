"""The estimators that use a grid: the inflow, the v² method, and the composite."""

from typing import Any, TypeVar

import numpy as np

from .._blocks.measurement import Measurement
from .._methods.run import Outcome
from .._results.estimate import Estimate, Path
from .._results.findings import Finding
from . import held_out, summary
from .diffusive import DiffusiveEstimator
from .docs import public
from .four_t import TrafficEstimator
from .velocity import LOCATED, VelocityEstimator

_Part = TypeVar("_Part", bound=DiffusiveEstimator)


class _GridEstimator(DiffusiveEstimator):
    cell_size_: float

    def __init__(
        self,
        dt: float = 1.0,
        *,
        H: Any = "cv",
        cell_size: Any = "cv",
        anisotropy: Any = None,
        smoothing: float | str = "auto",
        D: Any = None,
        period: Any = None,
        method: str = "adaptive",
        first_lag: int | str = "auto",
        remove_lines: bool = True,
        remove_drift: bool = True,
        n_exponentials: int = 1,
        degree: int = 1,
        displacements: bool = False,
        cv: Any = 5,
        n_jobs: int | None = None,
    ) -> None:
        self.dt = dt
        self.H = H
        self.cell_size = cell_size
        self.anisotropy = anisotropy
        self.smoothing = smoothing
        self.D = D
        self.period = period
        self.method = method
        self.first_lag = first_lag
        self.remove_lines = remove_lines
        self.remove_drift = remove_drift
        self.n_exponentials = n_exponentials
        self.degree = degree
        self.displacements = displacements
        self.cv = cv
        self.n_jobs = n_jobs

    def _cells(self) -> str:
        if "no_grid" in self.diagnostics_:
            return " (no grid: a lower bound)"
        return f" (cell size {self.cell_size_:.3g})" if np.isfinite(self.cell_size_) else ""


@public
class InflowEstimator(_GridEstimator):
    """Estimate σ = 4T + G, with the inflow rate G from the score of the density.

    Parameters
    ----------
    {parameters}
    {grid_parameters}
    {more_parameters}

    Attributes
    ----------
    sigma_ : float
        4T + G in k_B per unit time, with its sign.
    {attributes}
    {inflow_attributes}
    """

    _quantity = "σ = 4T + G"

    def _sigma(self, estimate: Estimate) -> Measurement:
        return estimate.inflow_part.sigma

    def _findings(self, estimate: Estimate) -> tuple[Finding, ...]:
        return estimate.findings + estimate.inflow_part.findings

    def _paths(self, estimate: Estimate) -> list[Path]:
        return [estimate.H_path, estimate.inflow_part.path]

    def _publish(self) -> None:
        super()._publish()
        part = self._estimate.inflow_part
        self.inflow_, self.cell_size_ = float(self._estimate.inflow.value), part.cell_size
        self.sigma_ = 4 * self.traffic_ + self.inflow_  # the same value, but to the last digit
        self.lower_bound_ = max(self.sigma_, 0.0)
        self.density_, self.score_field_ = self._estimate.density, part.vectors

    def _details(self) -> list[tuple[str, str]]:
        inflow = summary.with_error(self.inflow_, self._estimate.inflow.se)
        return [*super()._details(), ("inflow G", inflow + self._cells())]

    def _criterion(self, reference: Outcome) -> float:
        field, D = self.score_field_, self._estimate.D
        matching = held_out.score_matching(field, D, reference.segments) if field else 0.0
        if self.density_ and self.method == "adaptive":
            matching += held_out.density_matching(self.density_, reference.estimate)
        return super()._criterion(reference) + matching


@public
class V2Estimator(_GridEstimator, VelocityEstimator):
    """Estimate σ = ⟨v·D⁻¹v⟩ from the local mean velocity v.

    It sees only currents among the observed coordinates, so it is 0 for a single confined one.

    Parameters
    ----------
    {parameters}
    {grid_parameters}
    {more_parameters}

    Attributes
    ----------
    sigma_ : float
        ⟨v·D⁻¹v⟩ in k_B per unit time, corrected for its bias and so possibly negative.
    {attributes}
    cell_size_ : float
        The chosen cell size; NaN if no grid was used.
    {velocity_attributes}
    """

    _quantity = "σ = ⟨v·D⁻¹v⟩"
    _results = LOCATED

    def _sigma(self, estimate: Estimate) -> Measurement:
        return estimate.v2_part.sigma

    def _findings(self, estimate: Estimate) -> tuple[Finding, ...]:
        return estimate.findings + estimate.v2_part.findings

    def _paths(self, estimate: Estimate) -> list[Path]:
        return [estimate.H_path, estimate.v2_part.path]

    def _publish(self) -> None:
        super()._publish()
        self.cell_size_ = self._estimate.v2_part.cell_size

    def _criterion(self, reference: Outcome) -> float:
        assert self.velocity_field_ is not None  # `score` has checked that there is a result
        D, segments = self._estimate.D, reference.segments
        return held_out.velocity_matching(self.velocity_field_, D, segments, reference.dt)


@public
class CynarEstimator(InflowEstimator, VelocityEstimator):
    """Estimate the entropy production σ = 4T + G, with the v² method as a cross-check.

    Parameters
    ----------
    {parameters}
    {grid_parameters}
    {more_parameters}

    Attributes
    ----------
    sigma_ : float
        4·`traffic_` + `inflow_` in k_B per unit time, with its sign. If any coordinate is
        hidden, it is a lower bound on the entropy production of the whole system.
    {attributes}
    {inflow_attributes}
    evidence_ : dict of Evidence
        The tests that found dissipation, out of "current", "curvature" and "asymmetry", each
        with `p_value`, `at_least` and `message`. Each stands by its own assumptions, even where
        `reliable_` is false. It is empty if nothing was found.
    sigma_v2_ : float
        σ by the v² method.
    {velocity_attributes}
    traffic_estimator_, inflow_estimator_, v2_estimator_ : estimator
        The three parts, fitted. They share this fit's T and D.

    Examples
    --------
    >>> from cynar_sk import CynarEstimator
    >>> from cynar_sk.datasets import make_vortex
    >>> vortex = make_vortex(random_state=0)
    >>> low, high = CynarEstimator(vortex.dt).fit(vortex.X).confidence_interval()
    >>> low < vortex.sigma < high
    True
    """

    _seeks_asymmetry = True
    _results = ("evidence_", *LOCATED)

    def _publish(self) -> None:
        super()._publish()
        self.traffic_estimator_ = self._part(TrafficEstimator())
        self.inflow_estimator_ = self._part(InflowEstimator())
        self.v2_estimator_ = self._part(V2Estimator())
        if self._estimate.evidence is not None:
            self.evidence_ = self._estimate.evidence
        self.sigma_v2_ = self.v2_estimator_.sigma_

    def _part(self, part: _Part) -> _Part:
        shared = [*part.get_params(deep=False), "n_features_in_", "feature_names_in_"]
        for name in (*shared, "_estimate", "_size", "_embedding", "_columns", "_names"):
            if hasattr(self, name):
                setattr(part, name, getattr(self, name))
        part._publish()
        return part

    def _details(self) -> list[tuple[str, str]]:
        v2 = summary.quoted(self._estimate.v2_part.sigma)
        rows = [*super()._details(), ("v² check", v2 + self.v2_estimator_._cells())]
        if "current" in (self._evidence() or ()) and self._estimate.currents:
            names = self._names or [f"column {i}" for i in range(self.n_features_in_)]
            rows += summary.where(names, self.sigma_by_coordinate_, self.rotation_planes_)
        return rows
