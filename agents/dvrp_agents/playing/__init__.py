"""Playing a grid of days, here or on workers, and storing their rows."""
