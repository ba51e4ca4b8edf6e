"""Functions that users bring: their names, importing them, and telling whether they have changed."""
