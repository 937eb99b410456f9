"""From segments to the same without glitches, lines, drift and spoilt lags."""
