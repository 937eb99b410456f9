"""Criteria for `score`. All are rates, higher is better, and none grows with σ itself."""

import numpy as np

from .._data.segments import Segments
from .._estimate import Measurement
from .._fields import VectorField
from .._typing import Array

_MOST_POINTS = 200_000


def traffic_agreement(fitted: Measurement, reference: Measurement) -> float:
    """Return minus the squared distance from 4T of the held-out data, over twice its error."""
    return -((fitted.value - reference.value) ** 2) / (2 * reference.se)


def score_matching(score: VectorField, D: Array, segments: Segments) -> float:
    """Return J = −2⟨D:∇f⟩ − ⟨f·Df⟩, which is G less the squared error of the field f."""
    stride = 1 + segments.n_steps * len(D) // _MOST_POINTS
    x = np.hstack([chunk.x[:, ::stride] for chunk in segments.chunks(1)])
    x = _recentred(x, segments, score)
    root = np.linalg.cholesky(D)
    divergence = np.sum(D * score.linear)
    if table := score.table:
        for column in root.T:  # central differences over a twentieth of a cell
            step = 0.025 / max(np.abs(table.matrix @ column).max(), 1e-300)
            ahead, behind = (table(x + sign * step * column[:, None]) for sign in (1, -1))
            divergence += np.mean(column @ (ahead - behind)) / (2 * step)
    return float(-2 * divergence - np.mean(np.sum((root.T @ score.at(x)) ** 2, axis=0)))


def velocity_matching(velocity: VectorField, D: Array, segments: Segments, dt: float) -> float:
    """Return 2⟨f·D⁻¹∘ẋ⟩ − ⟨f·D⁻¹f⟩, which is σ_v² less the squared error of the field f."""
    total, count = 0.0, 0
    for chunk in segments.chunks(1):
        fitted = velocity.at(_recentred(chunk.midpoints(), segments, velocity))
        total += float(np.sum(np.linalg.solve(D, fitted) * (2 * chunk.steps() / dt - fitted)))
        count += fitted.shape[1]
    return total / count


def _recentred(x: Array, segments: Segments, field: VectorField) -> Array:
    """Move positions from the centre of the held-out data to that of the field."""
    rows = np.zeros((x.shape[1], field.origin.n_features))
    rows[:, segments.columns] = x.T + segments.centre
    return field.origin(rows)
