"""A status line on standard error."""

import sys


def show_status(text: str) -> None:
    """Replace the status line; an empty text clears it."""
    print(f"\r{text:<60}\r{text}", end="", file=sys.stderr, flush=True)
