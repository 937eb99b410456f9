"""Many fits at once: over subsets of the columns, or over recordings."""
