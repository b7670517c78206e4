"""A stop list, and its companions: a matrix of travel times and a log of trips."""
