"""Statistics over blocks of consecutive steps, which every stage uses."""
