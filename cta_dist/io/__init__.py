"""Reading instances and writing results."""

__all__: list[str] = []
