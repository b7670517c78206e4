"""Processes, files and users' code. Nothing here knows of policies."""
