"""Entry point: run a command, and turn every failure into one line."""

import io
import sys
import warnings

from .._progress import show_status
from .._results.findings import CynarWarning
from .analysis import run_estimate
from .arguments import parse
from .demo import run_demo


def main(argv: list[str] | None = None) -> int:
    """Return 0 if a report was printed, 1 if the input was at fault, and 130 if interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack Greek letters
            stream.reconfigure(errors="replace")
    options, on_terminal = parse(argv), sys.stderr.isatty()

    def status(text: str) -> None:
        if on_terminal:
            show_status(text)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CynarWarning)  # the report holds them all
            if options.command == "demo":
                text = run_demo(options.system, options.seed, status)
            else:
                text = run_estimate(options, status, on_terminal)
    except (ImportError, MemoryError, OSError, ValueError) as error:
        status("")
        print(f"cynar-sk: error: {_one_line(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        status("")
        return 130
    status("")
    print(text)
    return 0


def _one_line(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Save the positions as .npy, which is read in chunks."
    if isinstance(error, OSError) and error.filename:
        return f"Cannot open {error.filename}: {error.strerror}."
    return " ".join("".join(c if c.isprintable() else " " for c in str(error)).split())
