"""Choosing options on held-out entries."""
