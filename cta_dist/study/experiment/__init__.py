"""Grids of instances, methods, options and seeds. `cta experiment` and its files are the interface."""

__all__: list[str] = []
