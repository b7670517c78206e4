"""Analysing a grid of days: intervals, standings, tables and plots."""
