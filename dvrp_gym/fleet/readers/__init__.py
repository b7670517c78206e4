"""A stop list, its matrices and a log of trips, each read by its layout. Nothing here guesses."""
