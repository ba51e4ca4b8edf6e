"""From tables of cells to an instance: which column is which, and the rules that its values keep."""

__all__: list[str] = []
