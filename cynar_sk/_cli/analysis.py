"""`cynar-sk estimate`: from files to a report."""

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._estimators.composite import CynarEstimator
from .._optional import require
from .._read.reader import Trajectory, read_trajectory
from .._sweeps.subsets import subset_sweep
from .._tracks.recordings import ColumnView, as_recordings
from . import report
from .arguments import positive_number

_SAME_STEP = 0.01


def run_estimate(options: argparse.Namespace, status: Callable[[str], None], progress: bool) -> str:
    if options.plot:
        _check_plot(Path(options.plot), options.files)
    read = _read_all(options, status)
    names = read.columns
    X = [ColumnView(recording, list(range(len(names))), names) for recording in read.data]
    estimator = CynarEstimator(
        read.dt,
        method=options.method,
        period=_periods(options.period, names),
        remove_lines=not options.keep_lines,
        n_jobs=options.jobs,
    )
    sweep = None
    if options.subsets is not None:
        subsets = [
            [_column(key, names) for key in s.split(",")] for s in options.subsets if s != "all"
        ]
        sweep = subset_sweep(estimator, X, subsets or None, options.jobs, progress=progress)
    status("Fitting")
    content = report.gather(estimator.fit(X), read, options.files, options.temperature, sweep)
    if options.plot:
        status("Plotting")
        _save_plot(estimator, sweep, options.plot)
    return report.as_json(content) if options.json else report.as_text(content, estimator)


def _read_all(options: argparse.Namespace, status: Callable[[str], None]) -> Trajectory:
    """Read the files as recordings of one system. `data` is always a list."""
    keys = options.columns and [key for item in options.columns for key in item.split(",") if key]
    choices: dict[str, Any] = {
        name: getattr(options, name)
        for name in ("time", "track", "dt", "rate", "runs", "variable", "separator", "decimal")
    }
    choices |= {
        name: False
        for name in ("time", "track")
        if str(choices[name]).lower() == "none" and choices[name]
    }
    choices["separator"] = "\t" if choices["separator"] in ("\\t", "tab") else choices["separator"]
    recordings, first = [], None
    notes: dict[str, None] = {}
    for i, file in enumerate(options.files):
        status(f"Reading file {i + 1} of {len(options.files)}")
        read = read_trajectory(file, columns=keys, **choices)
        if any(os.path.samefile(file, earlier) for earlier in options.files[:i]):
            raise ValueError(f"{file} is given twice, which would shrink the error bar falsely.")
        first = first or read
        if [name.lower() for name in read.columns] != [name.lower() for name in first.columns]:
            raise ValueError(
                f"{file} has the coordinates {read.columns}, but {options.files[0]} has "
                f"{first.columns}. Choose common ones with --columns."
            )
        if read.time_unit != first.time_unit or abs(read.dt / first.dt - 1) > _SAME_STEP:
            raise ValueError(
                f"{file} has dt = {read.dt:.6g} {read.time_unit}, but {options.files[0]} has "
                f"{first.dt:.6g} {first.time_unit}. Analyse them apart."
            )
        recordings += as_recordings(read.data)
        notes |= dict.fromkeys(read.notes)
    assert first is not None
    return replace(first, data=recordings, notes=list(notes))


def _column(key: str, names: list[str]) -> str:
    lowered = [name.lower() for name in names]
    if key.lower() in lowered:
        return key if key in names else names[lowered.index(key.lower())]
    if key.isdigit() and int(key) < len(names):
        return names[int(key)]
    raise ValueError(f"{key!r} is not one of the coordinates, which are {', '.join(names)}.")


def _periods(entries: list[str] | None, names: list[str]) -> dict[str, float] | None:
    periods: dict[str, float] = {}
    for entry in entries or ():
        key, _, value = entry.rpartition("=")
        periods |= dict.fromkeys([_column(key, names)] if key else names, positive_number(value))
    return periods or None


def _check_plot(out: Path, inputs: list[str]) -> None:
    """Refuse before any work a plot that cannot be saved, or would overwrite an input."""
    if out.exists() and any(os.path.exists(file) and out.samefile(file) for file in inputs):
        raise ValueError(
            f"--plot {out} is an input file, and would overwrite it. Choose another name."
        )
    canvas = require("matplotlib.backend_bases", "plot", "Plotting").FigureCanvasBase
    if out.suffix.lower()[1:] not in canvas.get_supported_filetypes():
        raise ValueError(f"--plot {out} must end in .png, .pdf, .svg or another image format.")
    if not out.parent.is_dir():
        raise ValueError(f"--plot {out} is in a folder that does not exist.")


def _save_plot(estimator: CynarEstimator, sweep: dict[str, Any] | None, out: str) -> None:
    from matplotlib.figure import Figure

    from ..plots import ReportDisplay

    figure = Figure(figsize=ReportDisplay.size, layout="constrained")
    ReportDisplay(estimator, sweep).plot(ax=figure.add_subplot())
    figure.savefig(out, dpi=130)
