"""Defaults on the real recordings listed in docs/recordings.md.

python benchmarks/recordings.py FOLDER
"""

import argparse
from pathlib import Path

from common import fit, print_header, print_row

from cynar_sk import read_trajectory

# (file, the options that its layout needs)
RECORDINGS = [
    ("driven_ring.txt", {"runs": True}),
    ("trap_solvent.txt", {}),
    ("trap_photodiode.xlsx", {"rate": 1500}),
    ("wall_colloid.mat", {"columns": ["x", "y"]}),
    ("wall_colloid.mat", {"columns": ["z"]}),
    ("rotational_trap.mat", {"rate": 100}),
    ("bacterial_bath.csv", {"rate": 70}),
    *((f"hair_bundle_{i}.csv", {}) for i in range(1, 6)),
    ("trackmate_spots.csv", {}),
    ("mosaic_tracks.csv", {}),
    ("labview_dualtrap.txt", {}),
    ("dualtrap.tdms", {}),
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print_header(
        "file",
        "options",
        "evidence",
        "at least",
        "σ",
        "95 % interval",
        "per",
        "warnings",
        "notes",
        "published σ",
    )
    for name, options in RECORDINGS:
        read = read_trajectory(folder / name, **options)
        ours, theirs = (fit(read.data, read.dt, method=m) for m in ("adaptive", "published"))
        findings = ours.diagnostics_.values()
        print_row(
            name,
            ", ".join(f"{key}={value}" for key, value in options.items()),
            ", ".join(ours.evidence_),
            max((found.at_least for found in ours.evidence_.values()), default=0),
            ours.sigma_,
            "{:.3g} to {:.3g}".format(*ours.confidence_interval()),
            read.time_unit,
            *(", ".join(f.name for f in findings if f.unreliable == bad) for bad in (True, False)),
            theirs.sigma_,
        )
