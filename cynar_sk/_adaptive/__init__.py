"""The default method. Time is counted in samples here, and D is per sample."""
