"""Checks of input that is out of scale, or that was left unread and may matter."""
