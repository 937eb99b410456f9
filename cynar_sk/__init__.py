"""Entropy production from recorded trajectories: σ = 4·traffic + inflow."""

from ._estimators.gridded import CynarEstimator, InflowEstimator, V2Estimator
from ._estimators.traffic import TrafficEstimator
from ._findings import CynarWarning

__version__ = "0.1.0"

__all__ = [
    "CynarEstimator",
    "CynarWarning",
    "InflowEstimator",
    "TrafficEstimator",
    "V2Estimator",
]
