"""A job of traces. `parts` is the way in."""
