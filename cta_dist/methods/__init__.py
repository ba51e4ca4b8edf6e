"""The solution methods, and `solve`, which runs them."""

__all__: list[str] = []
