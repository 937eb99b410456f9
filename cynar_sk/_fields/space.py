"""The data along the axes of the linear model, where D = 1 and time is counted in samples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._instrument.correction import Corrected
from .._instrument.sums import Samples
from .._results.findings import NoEstimate
from .._results.functions import Origin
from .._tracks.screening import Screened
from .._tracks.segments import Chunk, Segments
from .._typing import Array
from .linear import LinearModel, fit_linear

_MOST_POINTS = 20_000  # that a fit keeps, for plots


@dataclass(frozen=True)
class Space:
    """What every field is fitted to."""

    segments: Segments
    samples: Samples
    model: LinearModel
    origin: Origin
    ring_periods: Array  # of the columns that go round, else 0
    dt: float  # of a sample

    @classmethod
    def of(cls, screened: Screened, corrected: Corrected, dt: float, D: Array | None) -> "Space":
        """Fit the linear model. `dt` is that of a row, and `D` any that the user knows."""
        if corrected.memoryless:
            raise NoEstimate(corrected.memoryless)
        segments, samples = corrected.segments, corrected.sums.samples
        basis, dt = np.asarray(segments.basis), dt * segments.factor
        known_D = None if D is None else basis @ D @ basis.T * dt
        model = fit_linear(corrected.sums, corrected.first_lag, screened.n_rings, known_D)
        x = samples.x
        if screened.quantum.any():  # spread rounded values over their bins, or they form a comb
            jitter = np.random.default_rng(0).uniform(-0.5, 0.5, x.shape)
            x = x + basis @ (screened.quantum[:, None] / segments.factor * jitter)
        x, step, kick = (model.axes @ values for values in (x, samples.step, samples.kick))
        segments = replace(segments, basis=model.axes @ basis)
        samples = replace(samples, x=x, step=step, kick=kick)
        return cls(segments, samples, model, screened.origin, screened.ring_periods, dt)

    @property
    def basis(self) -> Array:
        """From the columns of X to the model's axes."""
        return np.asarray(self.segments.basis)

    @cached_property
    def to_columns(self) -> Array:
        return np.linalg.inv(self.basis)

    @property
    def n_blocks(self) -> int:
        return len(self.model.D) - 1

    def points(self) -> Array:
        """Return a thinned copy of the positions, as rows of X."""
        x = self.samples.x
        return self.origin.points(self.to_columns @ x[:, :: 1 + x.shape[1] // _MOST_POINTS])

    def residuals(self, chunk: Chunk) -> "Residuals":
        """Return the steps of a chunk less the linear velocity, in single precision."""
        model, x = self.model, chunk.midpoints()
        centred = np.subtract(x, model.mean[:, None], out=np.empty(x.shape, np.float32))
        r = chunk.steps().astype(np.float32)
        r -= model.flow.astype(np.float32) @ centred
        r -= model.mean_velocity.astype(np.float32)[:, None]
        # An angle that has gone round many times needs all its digits.
        return Residuals(x if self.ring_periods.any() else x.astype(np.float32), centred, r)


@dataclass(frozen=True)
class Residuals:
    """Steps that the linear model leaves, and their midpoints."""

    x: Array
    centred: Array  # x less its mean
    steps: Array
    label: Array | None = None  # of each step's track, if tracks differ in their D
