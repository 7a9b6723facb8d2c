"""Which cells of the solved matrix a user's cell is, and the way back."""
