"""The first step of reading a fleet's table: guess the lines of its layout that were not given.

Where a guess is in doubt, the file is refused with the line to set. Add no guess for a new case.
"""
