"""Text that came from a file, made safe to show."""


def printable(text: object) -> str:
    """Return it on one line, without characters that would steer a terminal or break an SVG."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
