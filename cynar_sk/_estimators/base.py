"""What all estimators share: input, storage, and the results that each of them has."""

import warnings
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from .._blocks.measurement import Measurement
from .._methods.interface import Settings
from .._methods.run import Method, run
from .._parameters import check_level
from .._results.estimate import Estimate
from .._results.evidence import Evidence
from .._results.findings import CynarWarning, Finding
from .._stored import restore, store
from .._text import printable
from .._tracks.recordings import as_recordings, column_names, first_frames_of, is_collection
from .._tracks.segments import Segments
from .._tracks.timeline import Timeline
from . import summary
from .settings import check_periods, make_settings

_PARTS = ("traffic_estimator_", "inflow_estimator_", "v2_estimator_")
_ADDED_PARAMETERS = {"remove_drift": True}  # which an older pickle lacks
_QUIET = ContextVar("quiet", default=False)  # unlike a warnings filter, it is safe in threads


class BaseCynar(BaseEstimator):
    """Base of the estimators. Subclasses say which σ they report."""

    _quantity: ClassVar[str]
    _seeks_asymmetry: ClassVar[bool] = False
    _results: ClassVar[tuple[str, ...]] = ()  # attributes that a fit by an older release may lack

    dt: float
    period: Any

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the entropy production of the recordings in X.

        Parameters
        ----------
        X : array, DataFrame, list of those, or 3-D array
            Positions of shape (n_samples, n_features), in time order and `dt` apart, or several
            such recordings. Rows with NaN are gaps.
        y : None
            Ignored.
        """
        segments, names = self._segments(X, reset=True)
        settings = self._settings()
        outcome, n = run(self._method(), segments, names, settings), len(names)
        self._estimate, self._size = outcome.estimate, (len(segments.starts), segments.n_steps)
        self._embedding = outcome.screened.embedding if outcome.screened else np.eye(n)
        self._columns = outcome.screened.segments.columns if outcome.screened else np.arange(n)
        self._publish()
        for finding in self.diagnostics_.values():
            if finding.unreliable and not _QUIET.get():
                warnings.warn(str(finding), CynarWarning, stacklevel=2)
        return self

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return (low, high) for `sigma_`.

        It can be wider than `sigma_se_` suggests, and asymmetric: it also holds what the data
        could not rule out.

        Parameters
        ----------
        level : float
            Confidence level, between 0 and 1.
        """
        check_is_fitted(self)
        return self._sigma(self._estimate).interval(check_level(level))

    def summary(self) -> str:
        """Return the results, a verdict and the findings as text."""
        check_is_fitted(self)
        n_segments, n_steps = self._size
        method = f" ({self.method})" if hasattr(self, "method") else ""
        title = (
            f"{type(self).__name__}{method}: {n_steps:,} steps of {self.n_features_in_} "
            f"coordinate(s) in {n_segments:,} segment(s), dt = {self.dt:.6g}"
        )
        unit = summary.rate_unit(None)
        rows = (
            self._answer(unit) + self._rows(unit) + summary.finding_rows(self.diagnostics_.values())
        )
        return "\n".join([title, *summary.table(rows)])

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in self._results and "_estimate" in vars(self):
                raise self._needs_refit(name)
            return object.__getattribute__(self, name)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        # The parts of a composite share its estimate, and are made again on loading.
        return store({name: value for name, value in vars(self).items() if name not in _PARTS})

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes = {**_ADDED_PARAMETERS, **restore(state)}
        self.__dict__.update(attributes)
        if "_estimate" in attributes:
            self._publish()
            self.__dict__.update(attributes)

    def _needs_refit(self, name: str) -> AttributeError:
        return AttributeError(
            f"This fit has no {name}: it was stored by an earlier cynar-sk, which did not keep "
            "what that needs. Fit it again."
        )

    def _fit_quietly(self, X: Any) -> Self:
        token = _QUIET.set(True)
        try:
            self.fit(X)
        finally:
            _QUIET.reset(token)
        return self

    def _sigma(self, estimate: Estimate) -> Measurement:
        raise NotImplementedError

    def _findings(self, estimate: Estimate) -> tuple[Finding, ...]:
        return estimate.findings

    def _method(self) -> Method:
        raise NotImplementedError

    def _evidence(self) -> dict[str, Evidence] | None:
        """Return None if this estimator, or the release that fitted it, sought none."""
        return self._estimate.evidence if self._seeks_asymmetry else None

    def _answer(self, unit: str) -> list[tuple[str, str]]:
        """Return the verdict, and any evidence for it, as labelled text."""
        return summary.answer(self._evidence(), self.confidence_interval(), self.reliable_, unit)

    def _rows(self, unit: str) -> list[tuple[str, str]]:
        """Return the results as labelled text; there are none without an estimate."""
        if not np.isfinite(self.sigma_):
            return []
        sigma = self._sigma(self._estimate)
        too_low = "incomplete_fields" in self.diagnostics_
        rows = summary.estimate(self._quantity, sigma, unit, self.reliable_, too_low)
        return rows + self._details()

    def _details(self) -> list[tuple[str, str]]:
        return []

    def _settings(self) -> Settings:
        params = self.get_params(deep=False)
        return make_settings(params, self.n_features_in_, self._seeks_asymmetry)

    def _segments(self, X: Any, reset: bool) -> tuple[Segments, list[str]]:
        arrays = as_recordings(X)
        validate_data(self, X[0] if is_collection(X) else X, reset=reset, skip_check_array=True)
        n = arrays[0].shape[1]
        if reset:
            self._names = column_names(X)
        periods = check_periods(self.period, n, self._names)
        timeline = Timeline.of(arrays, first_frames_of(X, len(arrays)))
        return Segments.of(timeline, periods), [printable(name) for name in self._names or range(n)]

    def _publish(self) -> None:
        """Set the public results from the stored estimate."""
        sigma = self._sigma(self._estimate)
        self.sigma_, self.sigma_se_ = float(sigma.value), float(sigma.se)
        self.lower_bound_ = float(np.maximum(sigma.value, 0.0))
        self.diagnostics_: dict[str, Finding] = {}
        for finding in self._findings(self._estimate):
            self.diagnostics_.setdefault(finding.name, finding)
        self.reliable_ = not any(finding.unreliable for finding in self.diagnostics_.values())
