"""A status line on standard error. The stages report to it, and it shows only if asked to."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_PAUSE = 0.2  # seconds between two updates of a share


@dataclass
class _Line:
    task: str = ""
    passes: int = 0
    shown_at: float = 0.0


_LINE: ContextVar[_Line | None] = ContextVar("line", default=None)


@contextmanager
def progress_shown(shown: bool) -> Iterator[None]:
    """Show, or hide, what is reported inside."""
    token = _LINE.set(_Line() if shown else None)
    try:
        yield
    finally:
        _LINE.reset(token)
        if shown:
            show_status("")


def is_shown() -> bool:
    return _LINE.get() is not None


def begin(task: str) -> None:
    """Report the start of a task."""
    if line := _LINE.get():
        line.task, line.passes, line.shown_at = task, 0, time.monotonic()
        show_status(task)


def advance(done: int, total: int) -> None:
    """Report how far the task has come in its present pass over the data."""
    if line := _LINE.get():
        line.passes += done == 0
        if time.monotonic() - line.shown_at > _PAUSE:
            line.shown_at = time.monotonic()
            show_status(f"{line.task}: pass {line.passes}, {done / total:.0%}")


def show_status(text: str) -> None:
    """Replace the status line; an empty text clears it."""
    print(f"\r{text:<60}\r{text}", end="", file=sys.stderr, flush=True)
