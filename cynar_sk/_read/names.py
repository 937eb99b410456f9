"""What the name of a column says about its role and its unit."""

import re

SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds", "millis"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["ps", "psec", "picosecond", "picoseconds"], 1e-12),
    **dict.fromkeys(["fs", "femtosecond", "femtoseconds"], 1e-15),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
    **dict.fromkeys(["day", "days"], 86400.0),
}
METRES = {"m": 1.0, "mm": 1e-3, "nm": 1e-9} | dict.fromkeys(
    ["um", "µm", "μm", "micron", "microns"], 1e-6
)
NEWTONS = {"n": 1.0, "nn": 1e-9, "pn": 1e-12, "fn": 1e-15}
FRAME_UNITS = {"frame", "frames", "sample", "samples"}
PIXELS = {"px", "pix", "pixel", "pixels"}
_UNITS = {
    *SECONDS,
    *FRAME_UNITS,
    *METRES,
    *PIXELS,
    "cm",
    "rad",
    "deg",
    "v",
    "mv",
    "pn",
    "a.u.",
    "-",
    "hz",
    "khz",
}

# Within a role, an earlier pattern is the stronger claim.
_NUMBER = "(s|ids?|no|nr|num|number|index|idx|n|label)?"
_ROLES = {
    "time": [
        "positiont",
        "times?|timestamps?|datetime|elapsed(time)?|zeit|temps|secs?|seconds|(rel|abs|sim)\\w*time",
        "t",
        "date",
    ],
    "frame": [f"frame{_NUMBER}", f"(slice|timepoint|timestep|image|timeindex){_NUMBER}"],
    "track": [
        f"(track|particle|trajectory|traj){_NUMBER}|tid|trackobjectslabel\\d*",
        f"(run|bead|individual|animal|identity|trial|sweep|replica){_NUMBER}",
        f"(cell|object|molecule){_NUMBER}",
    ],
    "index": [f"index|idx|unnamed0|ids?|spotid|pid|labels?|(row|sample|step){_NUMBER}|no|nr"],
}
SURE_TRACK = 1  # names of a later rank may also number the objects of each frame anew


def split_unit(name: str) -> tuple[str, str]:
    """Return a name in lower case without its unit, and the unit."""
    text = name.strip().lower()
    if match := re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]](\.\d+)?", text):
        if not match[2].isdigit():
            return match[1] + (match[3] or ""), match[2].strip()
    elif (match := re.fullmatch(r"(.+?)(?: in |\s*[_/ ,]\s*)([^_/ ,]+)", text)) and match[
        2
    ] in _UNITS:
        return match[1], match[2]
    return text, ""


def role_of(name: str) -> tuple[str, int]:
    """Return the role that a name claims, or "", and the rank of that claim (0 is strongest)."""
    key = re.sub(r"[\W_]+", "", split_unit(name)[0])
    for role, patterns in _ROLES.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, key):
                return role, rank
    return "", 0


def is_unit(cell: str) -> bool:
    """Whether a header cell holds only a unit."""
    text = cell.strip().lower()
    return text in _UNITS or bool(re.fullmatch(r"[(\[].*[)\]]", text))
