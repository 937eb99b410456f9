"""Text that holds each coordinate as one long row."""

from ..cells import is_missing, plain_number

MOST_ROWS, _FEWEST_FIELDS = 1000, 20


def turned(text: str, separator: str | None, decimal: str | None) -> str | None:
    """Return the text with its rows as tab-separated columns, if they are far longer than many.

    A label at the start of a row becomes the name of its column.
    """
    if not (lines := [s for s in text.split("\n") if s.strip()]):
        return None
    sample = lines[-1][:4000]
    for mark in [separator] if separator else ["\t", ";", "|", " ", ","]:
        if _are_numbers(_fields(sample, mark)[1:-1], decimal):
            break
    else:
        return None
    rows = [_fields(line, mark) for line in lines]
    width = len(rows[-1])
    table = [row for row in rows if 2 * len(row) > width]
    if width < 2 * len(table) or not all(_are_numbers(row[1:100], decimal) for row in table):
        return None
    if any(len(row) != width for row in table):
        raise ValueError("its rows, each of which is a coordinate, differ in length.")
    return "".join("\t".join(column) + "\n" for column in zip(*table, strict=True))


def _fields(line: str, mark: str) -> list[str]:
    return line.split() if mark == " " else line.removesuffix(mark).split(mark)


def _are_numbers(cells: list[str], decimal: str | None) -> bool:
    return len(cells) >= _FEWEST_FIELDS and any(
        all(is_missing(cell) or plain_number(cell, mark) for cell in cells)
        for mark in decimal or ".,"
    )
