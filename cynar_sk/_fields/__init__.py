"""From corrected segments to D, the score and the velocity."""

from .._stored import former_name as __getattr__  # noqa: F401
