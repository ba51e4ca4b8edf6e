"""Functions that users bring: their names, importing them, what they reach, and whether they have changed."""
