"""False dissipation, false alarms, weak drives, and short or coarse records.

python benchmarks/robustness.py [equilibrium] [calibration] [power] [wolf] [weak] [starved]
    [--seeds 40]
"""

from collections import Counter

import numpy as np
from common import (
    KINDS,
    SYSTEMS,
    claims,
    fit,
    holds,
    over_seeds,
    print_header,
    print_row,
    run_studies,
    share,
)

from cynar_sk import AsymmetryEstimator
from cynar_sk import datasets as ds

N_SAMPLES, BLUR = 200_000, 5


def free_particle(n, dt, seed):
    return np.sqrt(2 * dt) * np.random.default_rng(seed).standard_normal((n, 2)).cumsum(axis=0)


def coupled_trap(n, dt, seed):
    D = np.array([[1.0, 0.4], [0.4, 2.0]])
    return ds.make_linear(-D @ [[2.0, -0.8], [-0.8, 1.0]], D, n, dt, random_state=seed).X


def mixed_well(n, dt, seed):
    """A double well and a trap, seen along oblique axes."""
    well = ds.make_double_well(n, dt, random_state=seed).X
    trap = ds.make_linear([[-3.0]], 1.0, n, dt, random_state=seed + 10**6).X
    return np.hstack([well, trap]) @ [[1.0, 0.5], [-0.7, 1.0]]


def lopsided(n, dt, seed):
    """A double well seen by a detector that is steeper on one side: skewed, with a varying D."""
    x = ds.make_double_well(n, dt, random_state=seed).X
    return x + 0.2 * x**2 + 0.05 * x**3


# name: (function of (n, dt, seed), dt)
EQUILIBRIA = {
    "trap": (lambda n, dt, seed: ds.make_linear([[-1.0]], 1.0, n, dt, random_state=seed).X, 0.02),
    "coupled trap": (coupled_trap, 5e-3),
    "end of a chain": (lambda n, dt, s: ds.make_beads(n, dt, hot=1, random_state=s).X[:, :2], 0.01),
    "double well": (lambda n, dt, seed: ds.make_double_well(n, dt, random_state=seed).X, 2e-3),
    "well and trap": (mixed_well, 2e-3),
    "free particle": (free_particle, 0.01),
    "lopsided well": (lopsided, 2e-3),
    "four wells": (
        lambda n, dt, s: ds.make_coupled_wells(n, dt, n_wells=4, drive=0, random_state=s).X,
        4e-3,
    ),
    "warped trap": (lambda n, dt, s: ds.make_warped_vortex(n, dt, phi=0, random_state=s).X, 0.01),
}

# name: arguments of degrade, given the size of a step and the spread of the positions
FAULTS = {
    "none": lambda step, spread: {},
    "noise, 1 step": lambda step, spread: {"noise": step},
    "noise, 3 steps": lambda step, spread: {"noise": 3 * step},
    "blur": lambda step, spread: {"blur": BLUR},
    "2nd-order filter at 0.4": lambda step, spread: {"lowpass": 0.4},
    "4th-order filter at 0.8": lambda step, spread: {"lowpass": 0.8, "lowpass_order": 4},
    "1st-order filter at 0.1": lambda step, spread: {"lowpass": 0.1, "lowpass_order": 1},
    "line at 1/3": lambda step, spread: {"line": step / 2, "line_frequency": 1 / 3},
    "line at 0.01": lambda step, spread: {"line": 2 * step, "line_frequency": 0.0103},
    "drift": lambda step, spread: {"drift": 2 * spread},
    "rounding, 2 steps": lambda step, spread: {"rounding": 2 * step.mean()},
    "pixel locking": lambda step, spread: {"locking": 0.3, "pixel": 3 * step.mean()},
    "5 % dropped": lambda step, spread: {"dropped": 0.05},
    "10 % interpolated": lambda step, spread: {"interpolated": 0.1},
    "glitches": lambda step, spread: {"glitches": 1e-3, "glitch_size": 10},
    "high-pass, 200 frames": lambda step, spread: {"highpass": 200},
    "high-pass, 2000 frames": lambda step, spread: {"highpass": 2000},
    "skew, 0.6 frames": lambda step, spread: {"skew": 0.6 * (np.arange(len(step)) % 2)},
    "line at 0.083": lambda step, spread: {"line": step, "line_frequency": 0.083},
    "2 % written as 0": lambda step, spread: {"dropped": 0.02, "placeholder": 0.0},
    "12 % repeated": lambda step, spread: {"repeated": 0.12},
}
WOLF_FAULTS = ("blur", "line at 1/3", "5 % dropped", "glitches", "2nd-order filter at 0.4", "drift")


def record(simulate, dt, fault, seed):
    blur = BLUR if fault == "blur" else 1
    X = simulate(dt / blur, blur)
    step = np.diff(X[::blur], axis=0).std(axis=0)
    # A free particle has no spread of its own: drift by no more than 100 steps.
    arguments = FAULTS[fault](step, np.minimum(X.std(axis=0), 50 * step))
    return ds.degrade(X, **arguments, random_state=seed + 1)


def equilibrium_run(system, fault, seed):
    function, dt = EQUILIBRIA[system]
    X = record(lambda fine, more: function(N_SAMPLES * more, fine, seed), dt, fault, seed)
    estimator = fit(X, dt)
    found = {kind: kind in estimator.evidence_ for kind in KINDS}
    return {
        "false": claims(estimator),
        "any": any(found.values()),
        "reliable": estimator.reliable_,
        **found,
    }


def equilibrium(n_seeds, first_seed):
    """Runs with any evidence, or a reliable interval above 0; in brackets, the share reliable."""
    print_header("fault", *EQUILIBRIA)
    every = []
    for i, fault in enumerate(FAULTS):
        seed = first_seed + i * n_seeds
        runs = [over_seeds(equilibrium_run, n_seeds, seed, system, fault) for system in EQUILIBRIA]
        every += runs
        print_row(fault, *(f"{r['false'].sum()} ({share(r['reliable'])})" for r in runs))
    counts = {key: sum(int(run[key].sum()) for run in every) for key in ("false", "any", *KINDS)}
    print(f"\nOf {len(every) * n_seeds} runs: {counts}")


def calibration_run(system, seed):
    function, dt = EQUILIBRIA[system]
    return {"p": fit(function(20_000, dt, seed), dt, AsymmetryEstimator).p_value_}


def calibration(n_seeds, first_seed):
    """AsymmetryEstimator on 20,000 frames at equilibrium, over ten times as many seeds."""
    print_header("system", "p < 0.05", "p < 0.01")
    for system in EQUILIBRIA:
        p = over_seeds(calibration_run, 10 * n_seeds, first_seed, system)["p"]
        print_row(system, *(f"{np.mean(p < level):.1%}" for level in (0.05, 0.01)))


def camera_bundle(seed):
    """The bundle alone, at 500 frames per second for 20 s, with noise of 3 nm."""
    X = ds.make_hair_bundle(200_000, random_state=seed).X[:, :1]
    return ds.degrade(X, blur=20, noise=3.0, random_state=seed), 2e-3


def in_gel(seed):
    """A bead that turns, tied to hidden coordinates that relax: 4T + G is negative."""
    A = [[-3, -0.4, 2, 0], [0.4, -3, 0, 2], [1, 0, -1, 0], [0, 1, 0, -1]]
    system = ds.make_linear(A, [1, 1, 0.5, 0.5], 10**6, observed=[0, 1], random_state=seed)
    return system.X, system.dt


def plain(simulate, *args, **params):
    return lambda seed: ((system := simulate(*args, **params, random_state=seed)).X, system.dt)


ALIVE = {
    "vortex, 20,000 frames": plain(ds.make_vortex, 20_000, 0.01),
    "vortex, Φ=0.2": plain(ds.make_vortex, phi=0.2),
    "vortex, Φ=0.4": plain(ds.make_vortex, phi=0.4),
    "vortex, 1.4 frames to a relaxation": plain(ds.make_vortex, 20_000, 0.7),
    "bead in a gel": in_gel,
    "hidden drive, half strength": plain(ds.make_hidden_drive, drive=0.5),
    "switching trap": plain(ds.make_switching_trap),
    "hair bundle on camera": camera_bundle,
}


def power_run(name, seed):
    evidence = fit(*ALIVE[name](seed)).evidence_
    return {kind: kind in evidence for kind in KINDS} | {"any": bool(evidence)}


def power(n_seeds, first_seed):
    """How often each kind of evidence is found where the data are hard."""
    print_header("system", *KINDS, "any")
    for name in ALIVE:
        print_row(name, *map(share, over_seeds(power_run, n_seeds, first_seed, name).values()))


def wolf_run(fault, seed):
    def simulate(dt, more):
        return ds.make_vortex(500_000 * more, dt, random_state=seed).X

    estimator = fit(record(simulate, 2e-3, fault, seed), 2e-3)
    return {"σ": estimator.sigma_, "reliable": estimator.reliable_, "holds": holds(estimator, 4.8)}


def wolf(n_seeds, first_seed):
    """The vortex at Φ=2, σ = 4.8, under faults that can be corrected."""
    print_header("fault", "mean σ", "reliable", "interval holds")
    for fault in WOLF_FAULTS:
        run = over_seeds(wolf_run, n_seeds, first_seed, fault)
        print_row(fault, run["σ"].mean(), *(share(run[k]) for k in ("reliable", "holds")))


def weak_run(drive, seed):
    system = ds.make_hidden_drive(drive=drive, random_state=seed)
    estimator = fit(system.X, system.dt)
    seen = estimator.confidence_interval()[0] > 0
    return {"true": system.sigma, "holds": holds(estimator, system.sigma), "seen": seen}


def weak(n_seeds, first_seed):
    """The hidden drive, scaled down to nothing."""
    print_header("drive", "true bound", "interval holds", "interval above 0")
    for drive in (1, 0.7, 0.5, 0.4, 0.3, 0.2, 0.1, 0):
        run = over_seeds(weak_run, n_seeds, first_seed, drive)
        shares = (share(run[key]) for key in ("holds", "seen"))
        print_row(drive, round(run["true"][0], 3), *shares)


def starved_run(name, seed):
    system = SYSTEMS[name][0](random_state=seed)
    n, out = len(system.X), {}
    cuts = {"tenth": (slice(n // 10), 1), "hundredth": (slice(n // 100), 1)}
    for label, (rows, every) in (cuts | {"coarse": (slice(None, None, 10), 10)}).items():
        estimator = fit(system.X[rows], system.dt * every)
        good = "held" if holds(estimator, system.sigma) else "missed"
        out[label] = good if estimator.reliable_ else "flagged"
    return out


def starved(n_seeds, first_seed):
    """Runs that are reliable and hold the truth / are flagged / are reliable and miss it."""
    print_header("system", "a tenth", "a hundredth", "10 times coarser")
    for name in SYSTEMS:
        counts = map(Counter, over_seeds(starved_run, n_seeds, first_seed, name).values())
        print_row(name, *(f"{c['held']} / {c['flagged']} / {c['missed']}" for c in counts))


if __name__ == "__main__":
    run_studies(__doc__, equilibrium, calibration, power, wolf, weak, starved)
