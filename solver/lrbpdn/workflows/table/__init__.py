"""A job of a table. `parts` is the way in."""
