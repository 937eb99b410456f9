"""D as a heat map, and the bounds of subsets as bars."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from .._sweeps.subsets import subset_sweep
from .._typing import Array
from ._base import Display, estimate_of, names_of, plain

_MOST_NUMBERS, _MOST_TICKS = 4, 12


class DiffusionDisplay(Display):
    """The diffusion tensor as a heat map."""

    def __init__(self, D: Array, names: list[str]) -> None:
        self.D = D
        self.names = names

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot `D_` of a fitted `estimator`, on `ax` if given."""
        estimate_of(estimator)
        return cls(estimator.D_, names_of(estimator)).plot(ax)

    def _draw(self, *axes: Any) -> None:
        ax, n, largest = axes[0], len(self.D), np.abs(self.D).max()
        image = ax.imshow(self.D, cmap="RdBu_r", vmin=-largest, vmax=largest)
        ax.figure.colorbar(image, ax=ax, label="D")
        ticks = range(0, n, -(-n // _MOST_TICKS))
        labels = [self.names[i] for i in ticks]
        ax.set_xticks(ticks, labels, rotation=90 if sum(map(len, labels)) > 20 else 0)
        ax.set_yticks(ticks, labels)
        for (i, j), value in np.ndenumerate(self.D) if n <= _MOST_NUMBERS else ():
            colour = "w" if abs(value) > 0.6 * largest else "k"
            ax.text(j, i, f"{value:.3g}", ha="center", va="center", color=colour, fontsize="small")


class SubsetDisplay(Display):
    """σ of each subset with its 95 % interval, from the table of `subset_sweep`.

    Subsets that are not reliable are grey.
    """

    def __init__(self, table: Mapping[str, Any]) -> None:
        self.table = table

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        subsets: Iterable[Any] | None = None,
        *,
        n_jobs: int | None = None,
        ax: Any = None,
    ) -> Self:
        """Run `subset_sweep` with these arguments and plot it, on `ax` if given."""
        return cls(subset_sweep(estimator, X, subsets, n_jobs)).plot(ax)

    def _draw(self, *axes: Any) -> None:
        ax = axes[0]
        sigma, low, high, reliable = (
            np.asarray(self.table[k]) for k in ("sigma", "low", "high", "reliable")
        )
        labels = [plain(",".join(map(str, subset))) for subset in self.table["subset"]]
        at = np.arange(len(sigma))
        ax.bar(at, sigma, color=np.where(reliable, "C0", "0.75"))
        ax.vlines(at, low, high, color="k", lw=1)
        ax.axhline(0, color="k", lw=0.6)
        every = -(-len(at) // (3 * _MOST_TICKS))
        ax.set_xticks(
            at[::every], labels[::every], rotation=90 if sum(map(len, labels)) > 36 else 0
        )
        ax.set(xlabel="observed columns", ylabel="σ (lower bound)")
