"""The time step that a file states, in a variable, an attribute or a line of its preamble."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from .names import FRAME_UNITS, SECONDS, split_unit

_HERTZ = {"": 1.0, "hz": 1.0, "fps": 1.0, "1/s": 1.0, "/s": 1.0, "s/s": 1.0, "khz": 1e3, "mhz": 1e6}
_HERTZ |= dict.fromkeys(["frames/s", "frames/sec", "samples/s", "sa/s"], 1.0)
_OF = "(frame|sample|sampling|acquisition|camera|scan|recording)"
_INTERVAL = (
    rf"dt|deltat|tstep|time(step|interval|increment|perframe)|{_OF}(interval|period|time|step)"
)
_RATE = rf"fps|fs|fsample|framespersecond|{_OF}(rate|freq|frequency|fps)"
_LINE = re.compile(
    r"([^\W\d][\w ()\[\]/.-]*?)\s*[:=,;\t]\s*\"?"
    r"(\d*[.,]?\d+(?:e[-+]?\d+)?)\s*([^\s,;\"\d][^\s,;\"]*)?"
)


class Step(NamedTuple):
    size: float
    unit: str = "s"  # or "time unit"
    is_rate: bool = False  # whether the file gave its inverse


def stated(name: str, value: float, unit: str = "", unitless: str = "s") -> Step | None:
    """Return the step that this entry gives, if any. A bare interval is in `unitless`."""
    key, own = split_unit(name)
    key, unit = re.sub(r"[\W_]+", "", key), own or unit.lower().strip("()[].")
    if not 0 < value < math.inf:
        return None
    if re.fullmatch(_INTERVAL, key):
        if unit in FRAME_UNITS:
            return None
        if unit in SECONDS:
            return Step(value * SECONDS[unit])
        return Step(value, "time unit" if unit else unitless)
    if unit in _HERTZ and (re.fullmatch(_RATE, key) or (key == "rate" and unit)):
        return Step(1 / (value * _HERTZ[unit]), is_rate=True)
    return None


def agreed(steps: Iterable[Step | None]) -> Step | None:
    """Return the one step of several entries. An interval in seconds beats a rate, which may be
    that of a converter rather than of the rows; entries that still differ give none.
    """
    found = [step for step in steps if step]
    rank = min(((step.unit != "s", step.is_rate) for step in found), default=None)
    best = [step for step in found if (step.unit != "s", step.is_rate) == rank]
    return best[0] if best and all(alike(step, best[0]) for step in best) else None


def alike(a: Step | None, b: Step | None) -> bool:
    return a == b or bool(a and b and a.unit == b.unit and abs(a.size / b.size - 1) < 1e-3)


def in_preamble(lines: list[str]) -> Step | None:
    return agreed(
        stated(name, float(value.replace(",", ".")), unit, unitless="time unit")
        for line in lines
        for name, value, unit in _LINE.findall(line[:300].lower())
    )
