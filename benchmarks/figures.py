"""Redraw the figures of Baiesi and Di Terlizzi from fresh simulations, by both methods.

python benchmarks/figures.py [NAME ...] [--out docs/figures] [--seed 0]

The published method gets the authors' settings, and the default method gets none. Dotted lines
are true values. The numbers that the paper states are printed beside ours.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from common import PUBLISHED, fit, print_header, print_row
from matplotlib.figure import Figure
from PIL import Image

from cynar_sk import TrafficEstimator, formulas, plots
from cynar_sk import datasets as ds

METHODS = ("published", "default")
VORTEX = {"cell_size": np.linspace(0.5, 1.5, 5), "anisotropy": [1, 0.6]}
HAIR_BUNDLE = PUBLISHED["hair bundle"] | {
    "n_exponentials": 2,
    "cell_size": np.linspace(0.5, 2.5, 5),
    "anisotropy": [1, 1],
}
LORENZ = PUBLISHED["Lorenz"]


def both(X, dt, settings, **common):
    return fit(X, dt, method="published", **settings, **common), fit(X, dt, **common)


def panels(n_rows):
    """Return a figure and its axes, as one column for each method."""
    figure = Figure(figsize=(9, 2.7 * n_rows + 0.3), layout="constrained")
    halves = figure.subfigures(1, 2)
    for half, method in zip(halves, METHODS, strict=True):
        half.suptitle(method, weight="bold")
    columns = [half.subplots(n_rows, squeeze=False)[:, 0] for half in halves]
    return figure, columns


def truth(ax, *values):
    for value in values:
        ax.axhline(value, color="k", ls=":")


def same_scale(columns, *rows):
    for row in rows:
        limits = [axes[row].get_ylim() for axes in columns]
        for axes in columns:
            axes[row].set_ylim(np.min(limits), np.max(limits))


def compare(label, paper, true, fits, value=lambda e: e.sigma_, error=lambda e: e.sigma_se_):
    print_row(label, paper, f"{true:.4g}", *(f"{value(e):.4g} ± {error(e):.2g}" for e in fits))


def compare_traffic(label, paper, system, fits):
    def error(estimator):
        return estimator.traffic_estimator_.sigma_se_ / 4

    compare(f"{label}: T", paper, system.traffic, fits, lambda e: e.traffic_, error)


def draw_paths(estimator, system, traffic, inflow, sigma):
    spare = Figure().add_subplot()
    plots.WindowDisplay.from_estimator(estimator, ax=[traffic, spare])
    plots.CellSizeDisplay.from_estimator(estimator, system.X, ax=[inflow, sigma])
    for ax, value in ((traffic, system.traffic), (inflow, system.inflow), (sigma, system.sigma)):
        truth(ax, value)


def five_panels(system, fits):
    figure, columns = panels(5)
    for estimator, axes in zip(fits, columns, strict=True):
        for kind, ax in zip(("velocity", "score"), axes, strict=False):
            plots.FieldDisplay.from_estimator(estimator, kind, ax=ax)
        draw_paths(estimator, system, *axes[2:])
    same_scale(columns, 3, 4)
    return figure, columns


def draw_sweep(ax, label, values, true, fits):
    """σ by CYNAR, with its 95 % interval, and by v². Unreliable fits are crossed."""
    sigma = np.array([e.sigma_ for e in fits])
    reach = np.abs(np.transpose([e.confidence_interval() for e in fits]) - sigma)
    ax.errorbar(values, sigma, reach, fmt="o", ms=4, label="4T + G")
    ax.plot(values, [e.sigma_v2_ for e in fits], "s", mfc="none", label="v²")
    if (flagged := np.array([not e.reliable_ for e in fits])).any():
        ax.plot(np.asarray(values)[flagged], sigma[flagged], "rx", ms=9, label="flagged")
    ax.plot(values, true, "k:")
    ax.set(xlabel=label, ylabel="σ", ymargin=0.2)
    ax.legend(fontsize="small")


def sweep(label, values, systems, settings, axes):
    pairs = [both(system.X, system.dt, settings) for system in systems]
    by_method = list(zip(*pairs, strict=True))
    for ax, fits in zip(axes, by_method, strict=True):
        draw_sweep(ax, label, values, [system.sigma for system in systems], fits)
    return by_method


def vortex_point(phi, paper, rng):
    system = ds.make_vortex(phi=phi, random_state=rng)
    fits = both(system.X, system.dt, VORTEX)
    compare_traffic(f"vortex, Φ={phi}", paper, system, fits)
    compare(f"vortex, Φ={phi}: σ", "near the truth", round(system.sigma, 9) + 0.0, fits)
    return five_panels(system, fits)[0]


def vortex_equilibrium(rng):
    return vortex_point(0, "−0.26 ± 0.07", rng)


def vortex_driven(rng):
    return vortex_point(2, "0.96 ± 0.32", rng)


def vortex_drive(rng):
    figure, columns = panels(1)
    drives = np.linspace(-2, 2, 9)
    systems = [ds.make_vortex(phi=phi, random_state=rng) for phi in drives]
    sweep("Φ", drives, systems, VORTEX | {"cell_size": 1.0}, [axes[0] for axes in columns])
    return figure


def vortex_noise(rng):
    figure, columns = panels(3)
    levels, seed = np.linspace(0, 0.5, 6), rng.integers(1 << 30)
    systems = [ds.make_vortex(noise=level, random_state=seed) for level in levels]
    settings = VORTEX | {"cell_size": 1.0}
    by_method = sweep("noise R", levels, systems, settings, [axes[2] for axes in columns])
    for fits, (D, traffic, sigma) in zip(by_method, columns, strict=True):
        D.plot(levels, [np.diag(e.D_) for e in fits], "o", label=["D[x, x]", "D[y, y]"])
        D.set(xlabel="noise R", ylabel="D", ylim=(0.7, 1.3))
        D.legend(fontsize="small")
        traffic.plot(levels, [e.traffic_ for e in fits], "o")
        traffic.set(xlabel="noise R", ylabel="traffic T", ylim=(0, 1.8))
        sigma.set(yscale="log", ylim=(1, 1000))
        truth(D, 1)
        truth(traffic, 0.9)
    last = [fits[-1] for fits in by_method]
    compare("vortex, R=0.5: σ", "near the truth", 4.8, last)
    v2 = [e.v2_estimator_ for e in last]
    compare("vortex, R=0.5: v²", "orders of magnitude too high", 4.8, v2)
    return figure


def hair_bundle(rng):
    system = ds.make_hair_bundle(random_state=rng)
    fits = both(system.X, system.dt, HAIR_BUNDLE)
    compare_traffic("hair bundle", "1718 from the forces", system, fits)
    compare("hair bundle: σ", "6993 from the forces", system.sigma, fits)
    figure, columns = five_panels(system, fits)
    single = fit(system.X, system.dt, TrafficEstimator, method="published", H=HAIR_BUNDLE["H"])
    path, ax = single.cv_results_, columns[0][2]
    ax.errorbar(path["param_H"], path["traffic"], path["traffic_se"], fmt="d-", label="N_e = 1")
    ax.containers[0].set_label("N_e = 2")
    ax.legend(fontsize="small")
    return figure


def hair_bundle_force(rng):
    figure, columns = panels(1)
    forces = np.arange(40, 101, 10)
    systems = [ds.make_hair_bundle(f_max=float(f), random_state=rng) for f in forces]
    settings = HAIR_BUNDLE | {"cell_size": 1.5}
    sweep("F_max (pN)", forces, systems, settings, [axes[0] for axes in columns])
    return figure


def lorenz(rng):
    system = ds.make_lorenz(random_state=rng)
    fits = both(system.X, system.dt, LORENZ | {"cell_size": np.linspace(0.4, 2.0, 5)})
    compare("Lorenz: σ", "near the truth", system.sigma, fits)
    compare("Lorenz: v²", "too high", system.sigma, [e.v2_estimator_ for e in fits])
    figure, columns = panels(4)
    for estimator, axes in zip(fits, columns, strict=True):
        plots.WindowDisplay.from_estimator(estimator, ax=[Figure().add_subplot(), axes[0]])
        truth(axes[0], 5, 0, -1)
        draw_paths(estimator, system, *axes[1:])
    same_scale(columns, 0, 2, 3)
    return figure


def lorenz_subsets(rng):
    system = ds.make_lorenz(random_state=rng)
    names = ["xy", "z", "x", "y", "xz", "yz"]
    subsets = [["xyz".index(letter) for letter in name] for name in names]
    # σ^Ω needs the score of the whole system, which has no closed form: take the fitted one.
    model = (system.X, system.drift, system.D, system.dt)
    score = fit(system.X, system.dt).score_field_(system.X)
    true = [formulas.sigma_subset(*model, subset, score=score) for subset in subsets]
    pairs = [both(system.X[:, subset], system.dt, LORENZ) for subset in subsets]
    figure, columns = panels(1)
    for (ax,), fits in zip(columns, zip(*pairs, strict=True), strict=True):
        at = np.arange(len(names))
        errors = [e.sigma_se_ for e in fits]
        ax.bar(at - 0.27, true, 0.27, color="0.6", label="σ of the subset")
        ax.bar(at, [e.sigma_ for e in fits], 0.27, yerr=errors, label="4T + G")
        ax.bar(at + 0.27, [e.sigma_v2_ for e in fits], 0.27, label="v²")
        ax.set_xticks(at, names)
        ax.set(xlabel="observed", ylabel="σ", ylim=(0, 78))
        ax.legend(fontsize="small", ncols=3)
        truth(ax, system.sigma)
    return figure


def lorenz96(rng):
    figure, columns = panels(3)
    sizes, sites = np.arange(4, 25, 4), np.arange(1, 13)
    systems = [ds.make_lorenz96(n_sites=int(n), random_state=rng) for n in sizes]
    twelve, options = systems[2], {"settings": {"H": 0.05}, "estimator": TrafficEstimator}
    whole = [both(system.X, system.dt, **options) for system in systems]
    parts = [both(twelve.X[:, :m], twelve.dt, **options) for m in sites[:-1]] + [whole[2]]
    for i in (0, 2):
        compare(f"Lorenz-96, N={sizes[i]}: 4T", "near σ", 4 * systems[i].traffic, whole[i])
    for i, (D, total, each) in enumerate(columns):
        plots.DiffusionDisplay.from_estimator(whole[2][i], ax=D)
        for ax, x, pairs, per in ((total, sizes, whole, 1), (each, sites, parts, sites)):
            values = np.transpose([(pair[i].sigma_, pair[i].sigma_se_) for pair in pairs]) / per
            ax.errorbar(x, *values, fmt="o", ms=4)
        total.plot(sizes, [system.sigma for system in systems], "k:")
        total.set(xlabel="N", ylabel="4T")
        each.set(xlabel="observed sites m, of 12", ylabel="4T / m", ylim=(0, 200))
        truth(each, twelve.sigma / 12)
    return figure


def report(rng):
    """The README's figure, which is not the paper's."""
    system = ds.make_hair_bundle(random_state=rng)
    X = ds.degrade(system.X, line=0.3, line_frequency=0.031, random_state=rng)
    fitted = fit(pd.DataFrame(X, columns=["bundle (nm)", "motors (nm)"]), system.dt)
    return plots.ReportDisplay.from_estimator(fitted, time_unit="s").figure_


FIGURES = (
    *(vortex_equilibrium, vortex_driven, vortex_drive, vortex_noise),
    *(hair_bundle, hair_bundle_force, lorenz, lorenz_subsets, lorenz96, report),
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(draw.__name__ for draw in FIGURES))
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs/figures")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    print_header("quantity", "the paper", "true", *METHODS)
    for number, draw in enumerate(FIGURES):
        if draw.__name__ in arguments.names or not arguments.names:
            path = arguments.out / f"{draw.__name__}.png"
            draw(np.random.default_rng([arguments.seed, number])).savefig(path, dpi=85)
            Image.open(path).convert("RGB").quantize(128, dither=0).save(path, optimize=True)
