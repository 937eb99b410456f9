"""Entropy production from recorded trajectories: σ = 4·traffic + inflow."""

from ._estimators.composite import CynarEstimator, InflowEstimator, V2Estimator
from ._estimators.four_t import TrafficEstimator
from ._read.reader import read_trajectory
from ._results.findings import CynarWarning
from ._sweeps.partition import partition_bound
from ._sweeps.subsets import subset_sweep
from ._sweeps.transformer import CynarTransformer

__version__ = "0.1.0"

__all__ = [
    "CynarEstimator",
    "CynarTransformer",
    "CynarWarning",
    "InflowEstimator",
    "TrafficEstimator",
    "V2Estimator",
    "partition_bound",
    "read_trajectory",
    "subset_sweep",
]
