"""Lines among the rows of a table that are no rows: blanks, comments, headings and a footer."""

import re

import numpy as np

from ..._typing import Array
from ..cells import is_date, is_missing, plain_number
from .layout import Layout, is_comment, split

_HEADING = re.compile(
    r"\W*(track|trajectory|particle|run|bead|sweep|trial)[\W_]*(id|no|nr)?\W*\d+\b", re.I
)
_ROW = re.compile(r"[ \t\"]*[-+.]?\d")


def without_interruptions(text: str, layout: Layout) -> tuple[str, Array, bool]:
    """Return the rows, those that an interruption precedes, and whether any of those names a track.

    In a single column, a blank line is a missing value.
    """
    rows, breaks, headed = list[str](), [], False
    for line in text.removesuffix("\n").split("\n"):
        if _ROW.match(line) or not _interrupts(line, layout):
            rows.append(line if line.strip() or layout.n_fields > 1 else '""')
        else:
            breaks.append(len(rows))
            headed |= bool(_HEADING.match(line))
    return "\n".join(rows) + "\n", np.array(breaks, dtype=int), headed


def _interrupts(line: str, layout: Layout) -> bool:
    if not line.strip(" " if layout.separator == "\t" else None):
        return layout.n_fields > 1
    if is_comment(line):
        return True
    cells = split(line, layout.separator)
    values = [
        c for c, wanted in zip(cells, layout.numeric, strict=False) if wanted and not is_missing(c)
    ]
    if layout.names and cells[:2] == layout.names[:2]:
        return True
    return bool(_HEADING.match(line)) and (layout.numeric[0] or not values)


def without_footer(body: str, layout: Layout) -> str:
    """Drop closing lines of text, and refuse a last row that was cut off."""
    dated = is_date("".join(split(body[:10_000].partition("\n")[0], layout.separator)[:1]))
    for _ in range(50):
        rest, _, last = body.rstrip("\n").rpartition("\n")
        cells = split(last, layout.separator)
        leads = bool(cells) and (plain_number(cells[0], layout.decimal) or is_date(cells[0]))
        values = [c for c, wanted in zip(cells, layout.numeric, strict=False) if wanted]
        labelled = not (layout.numeric[0] or dated)
        labelled &= any(plain_number(c, layout.decimal) for c in values)
        if not rest or (not is_comment(last) and (leads or labelled or _is_gap(cells, layout))):
            n_needed = max(i for i, wanted in enumerate(layout.numeric) if wanted) + 1
            cut = not body.endswith("\n") and re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", cells[-1])
            if len(cells) < n_needed or cut:
                raise ValueError(
                    f"it is truncated: the last row, {last[-40:]!r}, is incomplete. Copy the file "
                    "again, or delete that row."
                )
            break
        body = rest + "\n"
    return body


def _is_gap(cells: list[str], layout: Layout) -> bool:
    return len(cells) >= layout.n_fields and is_missing(cells[0]) and any(cells)
