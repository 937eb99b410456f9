"""What the four estimators share: input, the choice of method, and common results."""

import warnings
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from .._blocks.measurement import Measurement
from .._methods import adaptive, published, survey
from .._methods.interface import Outcome, Settings
from .._parameters import check_level
from .._results.estimate import Estimate, Path
from .._results.findings import CynarWarning, Finding, NoEstimate
from .._stored import restore, store
from .._threads import one_blas_thread
from .._tracks.recordings import as_recordings, column_names, is_collection
from .._tracks.screening import Screened, screen
from .._tracks.segments import Segments
from .._tracks.timeline import Timeline
from .._typing import Array
from . import held_out, summary
from .settings import check_periods, make_settings

_METHODS = {
    "adaptive": adaptive.estimate,
    "published": published.estimate,
    "survey": survey.estimate,
}
_PARTS = ("traffic_estimator_", "inflow_estimator_", "v2_estimator_")
_QUIET = ContextVar("quiet", default=False)  # unlike a warnings filter, it is safe in threads


class BaseCynar(BaseEstimator):
    """Base of the estimators. Subclasses say which σ they report."""

    _quantity: ClassVar[str]
    _added_parameters: ClassVar[dict[str, Any]] = {}  # that an older pickle lacks

    dt: float
    method: str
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
        settings, n = self._settings(), len(names)
        screened, blank = None, np.full((n, n), np.nan)
        try:
            screened = screen(segments, names, settings.folds.n_blocks)
            estimate = _run(self.method, screened, settings).estimate
        except NoEstimate as refusal:
            earlier = screened.findings if screened else ()
            screened, estimate = None, Estimate(blank, blank, blank, (refusal.finding, *earlier))
        self._store(estimate, screened, (len(segments.starts), segments.n_steps))
        for finding in self.diagnostics_.values():
            if finding.unreliable and not _QUIET.get():
                warnings.warn(str(finding), CynarWarning, stacklevel=2)
        return self

    def score(self, X: Any, y: Any = None) -> float:
        """Return how well the fit predicts held-out recordings; higher is better.

        The criterion is comparable across parameter values, and does not reward a larger σ.
        It is NaN if either the fit or X cannot support an estimate.

        Parameters
        ----------
        X : array, DataFrame, list of those, or 3-D array
            Held-out positions, as for `fit`.
        y : None
            Ignored.
        """
        check_is_fitted(self)
        segments, names = self._segments(X, reset=False)
        if not np.isfinite(self.sigma_):
            return np.nan
        own = self._settings()
        plain = Settings(
            own.dt, own.folds, remove_lines=self.method == "adaptive" and own.remove_lines
        )
        try:
            return self._criterion(
                _run("survey", screen(segments, names, own.folds.n_blocks), plain)
            )
        except NoEstimate as refusal:
            warnings.warn(f"Cannot score these data. {refusal.finding}", CynarWarning, stacklevel=2)
            return np.nan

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
        title = (
            f"{type(self).__name__} ({self.method}): {n_steps:,} steps of {self.n_features_in_} "
            f"coordinate(s) in {n_segments:,} segment(s), dt = {self.dt:.6g}"
        )
        rows = self._rows("k_B per unit time")
        rows += [("verdict", summary.verdict(self.confidence_interval(), self.reliable_))]
        return "\n".join(
            [title, *summary.table(rows + summary.finding_rows(self.diagnostics_.values()))]
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        # The parts of a composite share its estimate, and are made again on loading.
        return store({name: value for name, value in vars(self).items() if name not in _PARTS})

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes = {**self._added_parameters, **restore(state)}
        vars(self).update(attributes)
        if "_estimate" in attributes:
            self._publish()
            vars(self).update(attributes)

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

    def _paths(self, estimate: Estimate) -> list[Path]:
        return [estimate.H_path]

    def _rows(self, unit: str) -> list[tuple[str, str]]:
        """Return the results as labelled text; there are none without an estimate."""
        if not np.isfinite(self.sigma_):
            return []
        low, high = self.confidence_interval()
        value = f"{summary.with_error(self.sigma_, self.sigma_se_)} {unit}"
        return [
            (self._quantity, value),
            ("95 % interval", f"{low:.4g} to {high:.4g}"),
            *self._details(),
        ]

    def _details(self) -> list[tuple[str, str]]:
        bound = self._estimate.traffic_bound
        traffic = summary.with_error(bound.value / 4, bound.se / 4)
        return [
            ("D", summary.matrix_text(self.D_)),
            ("traffic T", f"{traffic} (H = {self.H_:.3g})"),
        ]

    def _criterion(self, reference: Outcome) -> float:
        theirs = reference.estimate
        target = theirs.raw_traffic if self.method == "adaptive" else theirs.traffic_bound
        return held_out.traffic_agreement(self._estimate.raw_traffic, target)

    def _settings(self) -> Settings:
        return make_settings(self.get_params(deep=False), self.n_features_in_)

    def _segments(self, X: Any, reset: bool) -> tuple[Segments, list[str]]:
        arrays = as_recordings(X)
        validate_data(self, X[0] if is_collection(X) else X, reset=reset, skip_check_array=True)
        n = arrays[0].shape[1]
        if reset:
            self._names = column_names(X)
        periods = check_periods(self.period, n, self._names)
        return Segments.of(Timeline.of(arrays), periods), self._names or [str(i) for i in range(n)]

    def _store(self, estimate: Estimate, screened: Screened | None, size: tuple[int, int]) -> None:
        self._estimate, self._size = estimate, size
        self._embedding = screened.embedding if screened else np.eye(len(estimate.D))
        self._columns = screened.segments.columns if screened else np.arange(len(estimate.D))
        self._publish()

    def _publish(self) -> None:
        """Set the public results from the stored estimate."""
        estimate, sigma = self._estimate, self._sigma(self._estimate)
        self.sigma_, self.sigma_se_ = float(sigma.value), float(sigma.se)
        self.lower_bound_ = float(np.maximum(sigma.value, 0.0))
        self.traffic_ = float(estimate.traffic_bound.value / 4)
        self.D_, self.noise_covariance_ = self._embed(estimate.D), self._embed(estimate.noise)
        self.H_, self.first_lag_ = estimate.H, estimate.first_lag
        self.cv_results_ = _stack(self._paths(estimate))
        self.diagnostics_: dict[str, Finding] = {}
        for finding in self._findings(estimate):
            self.diagnostics_.setdefault(finding.name, finding)
        self.reliable_ = not any(finding.unreliable for finding in self.diagnostics_.values())

    def _embed(self, matrix: Array) -> Array:
        return self._embedding @ matrix @ self._embedding.T


def _run(method: str, screened: Screened, settings: Settings) -> Outcome:
    """Run a method on the usable columns."""
    columns = screened.segments.columns
    if settings.D is not None:
        settings = replace(settings, D=settings.D[np.ix_(columns, columns)])
    with one_blas_thread():
        outcome = _METHODS[method](screened, settings)
    findings = (*screened.findings, *outcome.estimate.findings)
    return replace(outcome, estimate=replace(outcome.estimate, findings=findings))


def _stack(paths: list[Path]) -> Path:
    """Join paths into one table, with NaN where a column does not apply."""
    paths = [path for path in paths if path]
    keys = dict.fromkeys(key for path in paths for key, column in path.items() if column.ndim == 1)
    return {
        key: np.concatenate(
            [path.get(key, np.full(len(path["selected"]), np.nan)) for path in paths]
        )
        for key in keys
    }
