"""From whatever the user passed to clean segments, read in chunks."""
