"""Entropy production from recorded trajectories: σ = 4·traffic + inflow."""

__version__ = "0.1.0"
