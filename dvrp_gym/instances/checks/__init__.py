"""Is what was read in scale, and does what was left out matter? Each doubt names its remedy."""
