"""StochasticForceInference (Frishman and Ronceray), where it is installed."""

import contextlib
import io
import warnings
from importlib.util import find_spec

import numpy as np

INSTALLED = find_spec("SFI") is not None


def sfi(X, dt, order):
    """Return σ and its error from a polynomial force of this order; NaN if there is no result."""
    import SFI

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        inference = SFI.OverdampedLangevinInference(
            SFI.TrajectoryCollection.from_arrays(X=X, dt=dt)
        )
        try:
            inference.compute_diffusion_constant()
            basis = SFI.bases.monomials_up_to(order, dim=X.shape[1], rank="vector")
            inference.infer_force_linear(basis)
            result = inference.compute_entropy_production()
        except (ArithmeticError, RuntimeError, ValueError):
            return np.nan, np.nan
    return float(result["Sdot_debiased"]), float(result["Sdot_error"])
