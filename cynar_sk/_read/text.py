"""Delimited text, parsed by pandas once its layout is known."""

import codecs
import gzip
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array
from .cells import COMMENT, is_date, is_missing, plain_number, to_numbers, without_offset
from .layout import WHITESPACE, Layout, find_layout, is_comment, split
from .names import SECONDS
from .table import Table, check_size, unique_names
from .turning import turned

_HEAD_CHARACTERS, _HEAD_LINES = 4 << 20, 3000
_HUGE = 1e7  # past this, a float cannot hold a time stamp to the nanosecond
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path, separator: str | None, decimal: str | None) -> Table:
    """Read a text file, gzipped or not."""
    check_size(path.stat().st_size)
    raw = path.read_bytes()
    return parse_text(_decode(_gunzip(raw) if raw[:2] == b"\x1f\x8b" else raw), separator, decimal)


def parse_text(text: str, separator: str | None = None, decimal: str | None = None) -> Table:
    """Return the table in a text."""
    if text.endswith("\x00" * 8):
        raise ValueError("it is truncated: it ends in zero bytes, as after a crash. Cut them off.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    if columns_of_rows := turned(text, separator, decimal):
        table = parse_text(columns_of_rows, "\t", decimal)
        table.notes[:] = [f"Took each row as a column of {len(table):,} samples, as they are long."]
        return table
    lines = text[:_HEAD_CHARACTERS].split("\n", _HEAD_LINES)[:_HEAD_LINES]
    layout = find_layout(lines, separator, decimal)
    body = _without_footer(text[sum(len(line) + 1 for line in lines[: layout.start]) :], layout)
    if any(mark in body for mark in ("#", "%", "//")):
        body = re.sub(f"(?m)^{COMMENT}.*$", "", body)
    frame = _parse(body, layout)
    if layout.separator == WHITESPACE and frame.iloc[:, -1].isna().any():
        row = int(frame.iloc[:, -1].isna().argmax()) + 1
        raise ValueError(f"row {row} of the data lacks a field. Write NaN for a missing value.")
    names = unique_names(layout.names or list(range(layout.n_fields)))
    columns, kept = _convert(frame, layout)
    table = Table(dict(zip(names, columns, strict=True)), named=layout.names is not None)
    table.units = dict(
        zip(names, (u.strip("()[] ").lower() for u in layout.units or ()), strict=False)
    )
    for i, (name, column) in enumerate(table.columns.items()):
        if column.dtype.kind == "f" and _is_huge(column):
            cells = _parse(body, layout, dtype=str).iloc[:, i].to_numpy(object)[kept]
            table.exact[name] = without_offset(cells, layout.decimal)
    separators = {"\t": "tabs", WHITESPACE: "spaces"}.get(layout.separator, repr(layout.separator))
    how = f", separated by {separators}" * (layout.n_fields > 1)
    how += ", with decimal commas" * (layout.decimal == ",")
    table.notes.append(f"Read {len(table):,} rows from line {layout.start + 1} on{how}.")
    table.dt = _stated_step(lines[: layout.start])
    return table


def _gunzip(raw: bytes) -> bytes:
    check_size(int.from_bytes(raw[-4:], "little") if len(raw) > 1 << 22 else 0)
    parts: list[bytes] = []
    size = 0
    with gzip.GzipFile(fileobj=io.BytesIO(raw)) as stream:
        while part := stream.read(1 << 24):
            if not parts:
                find_layout(_decode(part[: 1 << 20]).splitlines()[:_HEAD_LINES], None, ".")
            parts.append(part)
            size += len(part)
            check_size(size)
    return b"".join(parts)


def _decode(raw: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-16, UTF-8 or Windows-1252.

    A wrong code page can garble only names: digits and separators are the same in all.
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if encoding is None and max(head[::2].count(0), head[1::2].count(0)) > 0.4 * len(head):
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode(encoding or "cp1252", errors="replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:4096].rstrip("\x00")) or not text.strip("\x00"):
        raise ValueError("it is neither text nor a known binary format. Is it the right file?")
    return text.replace("\ufeff", "")


def _without_footer(body: str, layout: Layout) -> str:
    """Drop closing lines of text, and refuse a last row that was cut off."""
    dated = is_date(split(body[:10_000].partition("\n")[0], layout.separator)[0])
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


def _parse(body: str, layout: Layout, **options: Any) -> Any:
    import pandas as pd

    spaces = layout.separator == WHITESPACE
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):  # since then it is the default
        options["float_precision"] = "round_trip"
    try:
        frame = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if spaces else layout.separator,
            decimal=layout.decimal,
            header=None,
            names=range(layout.n_fields + 1),  # one spare, for a separator that ends a row
            skipinitialspace=True,
            keep_default_na=not spaces,
            na_values=[""],
            low_memory=False,
            **options,
        )
    except pd.errors.ParserError as error:
        raise ValueError(
            f"its rows differ in length ({str(error).split(':')[-1].strip()})."
        ) from error
    if (extra := frame.pop(layout.n_fields).notna()).any():
        raise ValueError(
            f"row {int(extra.argmax()) + 1} of the data has more than {layout.n_fields} fields. "
            "Mend it, or name the separator (--separator)."
        )
    return frame


def _convert(frame: Any, layout: Layout) -> tuple[list[Array], Array]:
    """Return the columns, as numbers where they can be, and the rows that were kept."""
    columns = [frame[i].to_numpy() for i in frame.columns]
    parsed = {
        i: to_numbers(column.astype(object), layout.decimal)
        for i, column in enumerate(columns)
        if layout.numeric[i] and column.dtype.kind not in "iuf"
    }
    # Empty rows around the table or between all its rows are layout, and so is a header that
    # comes again. Any other row of empty cells is a frame that was lost.
    kept = frame.notna().any(axis=1).to_numpy().copy()
    if kept.mean() > 0.6:
        kept[kept.argmax() : len(kept) - kept[::-1].argmax()] = True
    if layout.names and parsed:
        first = next(iter(parsed))
        kept &= columns[first] != layout.names[first]
    for i, (values, wrong) in parsed.items():
        columns[i] = np.where(wrong, columns[i], values) if wrong[kept].any() else values
    return [column if kept.all() else column[kept] for column in columns], kept


def _is_huge(column: Array) -> bool:
    head = column[:100][np.isfinite(column[:100])]
    return bool(
        len(head) > 1 and np.abs(head).min() > _HUGE and 0 < np.ptp(head) < 1e-3 * abs(head[0])
    )


def _stated_step(preamble: list[str]) -> float | None:
    """Return dt if the preamble gives it by that name, with a unit. Rates are too ambiguous."""
    pattern = r"\W*dt\s*(?:[(\[](\w+)[)\]])?\s*[:=]\s*([\d.]+(?:e[-+]?\d+)?)\s*(\w*)\W*"
    for line in preamble:
        match = re.fullmatch(pattern, line.lower())
        if match and (unit := match[1] or match[3]) in SECONDS and plain_number(match[2], "."):
            return float(match[2]) * SECONDS[unit] or None
    return None
