"""A fit on one page."""

import textwrap
from collections.abc import Mapping
from typing import Any, Self

from sklearn.utils.validation import check_is_fitted

from .._estimators import summary
from .._sweeps.tasks import check_estimator
from ._bars import DiffusionDisplay, SubsetDisplay
from ._base import Display, plain, say
from ._curves import CellSizeDisplay, CorrelationDisplay, WindowDisplay
from ._fields import FieldDisplay

_WIDTH, _MOST_LINES = 46, 22


class ReportDisplay(Display):
    """The summary of a fit with its main plots, and the table of a `subset_sweep` if given."""

    size = (13.0, 10.0)
    _panels = (3, 3)

    def __init__(self, estimator: Any, subsets: Mapping[str, Any] | None = None) -> None:
        self.estimator = estimator
        self.subsets = subsets

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot the report of a fitted `estimator`, in place of `ax` if given."""
        check_is_fitted(check_estimator(estimator))
        return cls(estimator).plot(ax)

    def _draw(self, *axes: Any) -> None:
        fitted = self.estimator
        text, correlation, heat, traffic, D, velocity, inflow, sigma, score = axes
        text.set_axis_off()
        words = text.text(
            0, 1, self._text(), va="top", family="monospace", size=8, transform=text.transAxes
        )
        words.set_in_layout(False)
        if fitted._estimate.lag_fit is None:
            for ax in axes[1:]:
                ax.set_axis_off()
            return
        CorrelationDisplay.from_estimator(fitted, ax=correlation)
        DiffusionDisplay.from_estimator(fitted, ax=heat)
        WindowDisplay.from_estimator(fitted, ax=[traffic, D])
        if self.subsets is not None:  # it takes the place of D against H
            D.clear()
            SubsetDisplay(self.subsets).plot(D)
        if hasattr(fitted, "cell_size_"):
            CellSizeDisplay.from_estimator(fitted, ax=[inflow, sigma])
        else:
            say(inflow, "no grid was used")
            sigma.set_axis_off()
        for ax, kind in ((velocity, "velocity"), (score, "score")):
            if getattr(fitted, f"{kind}_field_", None) is None:
                say(ax, f"no {kind} field")
            else:
                FieldDisplay.from_estimator(fitted, kind, ax=ax)

    def _text(self) -> str:
        fitted = self.estimator
        rows = [
            f"{label}: {text}" for label, text in fitted._rows("k_B per unit time") if label != "D"
        ]
        rows += [
            f"dt = {fitted.dt:.6g}",
            "",
            summary.verdict(fitted.confidence_interval(), fitted.reliable_),
            "",
        ]
        findings = sorted(fitted.diagnostics_.values(), key=lambda finding: not finding.unreliable)
        rows += [f"WARNING {f.message}" if f.unreliable else f"note: {f.name}" for f in findings]
        lines = [line for row in rows for line in textwrap.wrap(row, _WIDTH) or [""]]
        more = ["… see summary()"] * (len(lines) > _MOST_LINES)
        return "\n".join(plain(line, _WIDTH) for line in lines[:_MOST_LINES] + more)
