"""From corrected segments to D, the score and the velocity."""
