"""The game on flat arrays: coalitions, moves, best response and annealing."""
