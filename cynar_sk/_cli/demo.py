"""`cynar-sk demo`: an estimate beside the truth."""

from collections.abc import Callable

from .. import datasets
from .._estimators import summary
from .._estimators.composite import CynarEstimator

SYSTEMS: dict[str, Callable[..., datasets.Simulation]] = {
    "vortex": datasets.make_vortex,
    "hair-bundle": datasets.make_hair_bundle,
    "lorenz": datasets.make_lorenz,
    "lorenz96": datasets.make_lorenz96,
    "double-well": datasets.make_double_well,
    "hidden-drive": datasets.make_hidden_drive,
    "beads": datasets.make_beads,
}


def run_demo(name: str, seed: int, status: Callable[[str], None]) -> str:
    status(f"Simulating the {name}")
    system = SYSTEMS[name](random_state=seed)
    status("Fitting")
    fitted = CynarEstimator(system.dt).fit(system.X)
    estimate = summary.with_error(fitted.sigma_, fitted.sigma_se_)
    closing = f"Estimated σ = {estimate}, true σ = {round(system.sigma, 10) + 0.0:.4g}"
    return f"Simulated the {name}.\n\n{fitted.summary()}\n\n{closing}"
