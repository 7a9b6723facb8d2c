"""Feature tables: what is known about the rows or the columns of the matrix."""
