"""From what the fields leave to its limit at zero lag, and so to T and σ."""
