"""Nonlinear systems, integrated by Heun's scheme after a burn-in.

They have no closed forms. At the parameters of the benchmarks, σ and G are averages of the
known-force formulas over many long runs. At any others they are averages along the run itself,
and share its sampling error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import trapezoid

from .._parameters import check_integer, check_number
from .._typing import Array
from ..formulas import inflow_from_drift, sigma_instantaneous
from ._heun import Kernel, evaluate, integrate
from ._simulation import Seed, Simulation, constant_divergence

_HAIR_BUNDLE_AVERAGES = {(75.0, 1.0): (7036.0, 142.8)}
_WELLS_AVERAGES = {(8, 0.5, 0.8): (4.58, 65.4)}
_LORENZ_AVERAGES = {(10.0, 3.0, 1.0): (58.2, 5.0)}
_LORENZ96_AVERAGES = {(4, 8.0, 20.0): (343.8, 4.0), (12, 8.0, 20.0): (1378.0, 12.0)}

# The hair bundle of Nadrowski, Martin and Jülicher, in nm, pN and s.
_K_GS, _K_SP, _SWING, _CHANNELS, _KT = 0.75, 0.60, 61.0, 50.0, 4.11
_MU_X, _MU_Y = 357.1, 100.0
_GATE_SLOPE = _K_GS * _SWING / (_CHANNELS * _KT)
_GATE_OFFSET = 10.0 + _GATE_SLOPE * _SWING / 2


@dataclass(frozen=True)
class _System:
    kernel: Kernel
    parameters: Sequence[float]
    divergence: Callable[[Array], Array]
    D: Array
    burn_in: float
    longest_step: float
    averages: tuple[float, float] | None


def make_double_well(
    n_samples: int = 1_000_000,
    dt: float = 1e-3,
    *,
    stiffness: float = 8.0,
    random_state: Seed = None,
) -> Simulation:
    """Simulate a = −stiffness·x(x² − 1) with D = 1. It is at equilibrium: σ = 0."""
    x = np.linspace(-1, 1, 4001) * (1 + (200 / check_number(stiffness, "stiffness")) ** 0.25)
    density = np.exp(-stiffness * (x**2 - 1) ** 2 / 4)
    divergence = partial(_double_well_divergence, stiffness)
    inflow = -trapezoid(density * divergence(x[:, None])) / trapezoid(density)
    step = 8e-3 / max(stiffness, 8.0)
    system = _System(_double_well, [stiffness], divergence, np.eye(1), 10, step, (0.0, inflow))
    return _simulate(system, n_samples, dt, random_state)


def make_hair_bundle(
    n_samples: int = 1_000_000,
    dt: float = 1e-4,
    *,
    f_max: float = 75.0,
    feedback: float = 1.0,
    random_state: Seed = None,
) -> Simulation:
    """Simulate the bundle and motor positions (nm) of a bullfrog hair cell.

    `f_max` is the motors' force in pN and `feedback` the calcium feedback S.
    """
    D = np.diag([_MU_X * _KT, _MU_Y * 1.5 * _KT])
    divergence = partial(_hair_bundle_divergence, f_max * feedback)
    averages = _HAIR_BUNDLE_AVERAGES.get((f_max, feedback))
    system = _System(_hair_bundle, [f_max, feedback], divergence, D, 1, 2.5e-5, averages)
    return _simulate(system, n_samples, dt, random_state)


def make_lorenz(
    n_samples: int = 1_000_000,
    dt: float = 1e-3,
    *,
    r: float = 10.0,
    s: float = 3.0,
    b: float = 1.0,
    random_state: Seed = None,
) -> Simulation:
    """Simulate the Lorenz system with noise that couples x and y. G = s + 1 + b."""
    D = np.array([[5.0, -1.0, 0.0], [-1.0, 5.0, 0.0], [0.0, 0.0, 5.0]])
    divergence = partial(constant_divergence, -(s + 1 + b))
    system = _System(_lorenz, [r, s, b], divergence, D, 20, 1e-3, _LORENZ_AVERAGES.get((r, s, b)))
    return _simulate(system, n_samples, dt, random_state)


def make_lorenz96(
    n_samples: int = 1_000_000,
    dt: float = 1e-3,
    *,
    n_sites: int = 12,
    forcing: float = 8.0,
    diffusion: float = 20.0,
    random_state: Seed = None,
) -> Simulation:
    """Simulate Lorenz-96. D alternates between `diffusion` and twice that; G = `n_sites`."""
    n = check_integer(n_sites, "n_sites", 4)
    D = np.diag(check_number(diffusion, "diffusion") * (1.0 + np.arange(n) % 2))
    averages = _LORENZ96_AVERAGES.get((n, forcing, diffusion))
    divergence = partial(constant_divergence, -float(n))
    system = _System(_lorenz96, [forcing], divergence, D, 10, 1e-3, averages)
    return _simulate(system, n_samples, dt, random_state)


def make_coupled_wells(
    n_samples: int = 1_000_000,
    dt: float = 2e-3,
    *,
    n_wells: int = 8,
    spring: float = 0.5,
    drive: float = 0.8,
    random_state: Seed = None,
) -> Simulation:
    """Simulate a ring of double wells, a = −6x(x² − 1), with D = 1.

    A `spring` ties each to its neighbours, and `drive` adds a force of that strength towards one
    neighbour and away from the other. Without it the ring is at equilibrium.
    """
    n = check_integer(n_wells, "n_wells", 3)
    divergence = partial(_wells_divergence, spring)
    averages = _WELLS_AVERAGES.get((n, spring, drive))
    system = _System(_wells, [spring, drive], divergence, np.eye(n), 20, 1e-3, averages)
    simulation = _simulate(system, n_samples, dt, random_state)
    return simulation if drive else replace(simulation, sigma=0.0, traffic=-simulation.inflow / 4)


def _simulate(system: _System, n_samples: int, dt: float, random_state: Seed) -> Simulation:
    check_integer(n_samples, "n_samples", 2)
    substeps = max(1, int(np.ceil(check_number(dt, "dt") / system.longest_step - 1e-9)))
    run = partial(integrate, system.kernel, system.parameters)
    rng = np.random.default_rng(random_state)
    settle = (round(system.burn_in / system.longest_step), system.longest_step, 1)
    start = run(np.zeros(len(system.D)), system.D, settle, rng)[-1]
    X = run(start, system.D, (n_samples, dt, substeps), rng)
    drift = partial(evaluate, system.kernel, system.parameters)
    thinned = X[:: max(1, n_samples // 200_000)]
    sigma, inflow = system.averages or (
        sigma_instantaneous(thinned, drift, system.divergence, system.D),
        inflow_from_drift(thinned, system.divergence),
    )
    traffic = (sigma - inflow) / 4
    return Simulation(
        X, dt, sigma, float(traffic), float(inflow), system.D, drift, system.divergence
    )


def _double_well(x: Any, p: Any, out: Any) -> None:
    out[0] = -p[0] * x[0] * (x[0] * x[0] - 1.0)


def _double_well_divergence(stiffness: float, X: Array) -> Array:
    return -stiffness * (3 * X[:, 0] ** 2 - 1)


def _hair_bundle(x: Any, p: Any, out: Any) -> None:
    extension = x[0] - x[1]
    opened = 1.0 / (1.0 + np.e ** (_GATE_OFFSET - _GATE_SLOPE * extension))
    tension = _K_GS * (extension - _SWING * opened)
    out[0] = _MU_X * (-tension - _K_SP * x[0])
    out[1] = _MU_Y * (tension - p[0] * (1.0 - p[1] * opened))


def _hair_bundle_divergence(calcium_force: float, X: Array) -> Array:
    opened = 1 / (1 + np.exp(_GATE_OFFSET - _GATE_SLOPE * (X[:, 0] - X[:, 1])))
    slope = _GATE_SLOPE * opened * (1 - opened)
    stiffness = _K_GS * (1 - _SWING * slope)
    return -_MU_X * (stiffness + _K_SP) - _MU_Y * (stiffness + calcium_force * slope)


def _lorenz(x: Any, p: Any, out: Any) -> None:
    out[0] = p[1] * (x[1] - x[0])
    out[1] = p[0] * x[0] - x[1] - x[2] * x[0]
    out[2] = x[0] * x[1] - p[2] * x[2]


def _lorenz96(x: Any, p: Any, out: Any) -> None:
    n = len(x)
    for i in range(n):
        out[i] = (x[i + 1 - n] - x[i - 2]) * x[i - 1] - x[i] + p[0]


def _wells(x: Any, p: Any, out: Any) -> None:
    n = len(x)
    for i in range(n):
        right, left = x[i + 1 - n], x[i - 1]
        coupling = p[0] * (right + left - 2.0 * x[i]) + p[1] * (right - left)
        out[i] = coupling - 6.0 * x[i] * (x[i] * x[i] - 1.0)


def _wells_divergence(spring: float, X: Array) -> Array:
    return np.sum(6 - 18 * X**2 - 2 * spring, axis=1)
