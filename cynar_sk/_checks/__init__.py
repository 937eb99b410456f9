"""From the results of the stages to findings."""
