"""From files and Python values to tables of cells; one module a format."""

__all__: list[str] = []
