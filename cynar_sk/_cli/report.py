"""The report of `cynar-sk estimate`, as text and as JSON."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.constants import Boltzmann

from .. import __version__
from .._estimators import summary
from .._estimators.composite import CynarEstimator
from .._read.reader import Trajectory

FORMAT_VERSION = 1


def gather(
    fitted: CynarEstimator,
    read: Trajectory,
    files: list[str],
    temperature: float | None,
    sweep: dict[str, Any] | None,
) -> dict[str, Any]:
    """Return the content of the report, under the keys of the JSON format."""
    interval = fitted.confidence_interval()
    to_watts = Boltzmann * temperature if temperature and read.time_unit == "s" else math.nan
    rows = zip(*sweep.values(), strict=True) if sweep else ()
    return {
        "format_version": FORMAT_VERSION,
        "cynar_sk_version": __version__,
        "files": files,
        "columns": read.columns,
        "n_recordings": len(read.data),
        "n_steps": fitted._size[1],
        "notes": read.notes,
        "method": fitted.method,
        "dt": read.dt,
        "time_unit": read.time_unit,
        "sigma": fitted.sigma_,
        "sigma_se": fitted.sigma_se_,
        "interval": interval,
        "traffic": fitted.traffic_,
        "inflow": fitted.inflow_,
        "D": fitted.D_,
        "sigma_v2": fitted.sigma_v2_,
        "sigma_v2_se": fitted.v2_estimator_.sigma_se_,
        "temperature": temperature,
        "power_watts": fitted.sigma_ * to_watts,
        "power_interval_watts": [end * to_watts for end in interval],
        "reliable": fitted.reliable_,
        "verdict": summary.verdict(interval, fitted.reliable_),
        "diagnostics": [asdict(finding) for finding in fitted.diagnostics_.values()],
        "subsets": [dict(zip(sweep or (), row, strict=True)) for row in rows],
    }


def as_json(content: dict[str, Any]) -> str:
    return json.dumps(_strict(content), indent=2, allow_nan=False)


def as_text(content: dict[str, Any], fitted: CynarEstimator) -> str:
    unit = content["time_unit"]
    files = ", ".join(content["files"][:5]) + (", ..." if len(content["files"]) > 5 else "")
    size = f"{content['n_steps']:,} steps in {content['n_recordings']:,} recording(s)"
    read = [
        ("files", files),
        ("coordinates", ", ".join(content["columns"])),
        ("size", f"{size}, dt = {content['dt']:.6g} {unit}"),
        *(("note", note) for note in content["notes"][:12]),
    ]
    results = fitted._rows("k_B/s" if unit == "s" else f"k_B per {unit}")
    if content["temperature"] and results:
        results.insert(2, ("power", _power(content)))
    results += [
        ("verdict", content["verdict"]),
        *summary.finding_rows(fitted.diagnostics_.values()),
    ]
    lines = [
        "Read",
        *summary.table(read),
        "",
        f"Result ({fitted.method} method)",
        *summary.table(results),
    ]
    if content["subsets"]:
        lines += ["", "Subsets (σ, and its 95 % interval)"]
        lines += summary.table(
            (",".join(row["subset"]), _subset(row)) for row in content["subsets"]
        )
    return "\n".join(lines)


def _power(content: dict[str, Any]) -> str:
    if content["time_unit"] != "s":
        return "Watts need a time step in seconds: give --dt or --rate."
    low, high = content["power_interval_watts"]
    return (
        f"{content['power_watts']:.3g} W ({low:.3g} to {high:.3g}) at {content['temperature']:g} K"
    )


def _subset(row: dict[str, Any]) -> str:
    value = summary.with_error(row["sigma"], row["sigma_se"])
    text = f"{value} ({row['low']:.4g} to {row['high']:.4g})"
    return text if row["reliable"] else f"{text}, not reliable: {row['problem']}"


def _strict(value: Any) -> Any:
    """Return plain Python values, with None for every number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
