"""The frozen benchmark: its tasks, and the baselines' days that ship with it."""
