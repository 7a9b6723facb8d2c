"""Traces on a grid of one or two axes, filled in through their Hankel matrices."""
