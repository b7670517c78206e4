"""Cells and tables: text, sheets, headers, numbers and clocks. Nothing here knows of stops."""
