"""The game on flat arrays: coalitions, moves, annealing, prices."""

__all__: list[str] = []
