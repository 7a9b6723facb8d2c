"""Choosing options on held-out entries, by ask and tell. `search.Search` is the way in."""
