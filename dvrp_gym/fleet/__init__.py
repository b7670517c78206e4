"""A fleet's own tables: its stop list, its matrices and its log of trips.

Each is read in two steps. ``guesses`` completes the table's ``layout``, and ``readers`` then go by
that alone. ``checks`` refuse what may not be meant, and ``record`` reads the stored layouts.
"""
