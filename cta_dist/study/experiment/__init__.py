"""Grids of instances, methods, options and seeds. The interface is `experiment` and its files."""

__all__: list[str] = []
