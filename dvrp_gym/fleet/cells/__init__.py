"""Cells and tables: sheets, headers, clocks and durations. Nothing here knows of stops."""
