"""The first step of reading a fleet's table: guess the lines of its layout that were not given.

Released programs rely on these guesses. For a file that they get wrong, add no guess: add a line to
the layout, and a warning or a refusal that names it.
"""
