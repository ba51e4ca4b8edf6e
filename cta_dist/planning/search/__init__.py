"""The compiled search for routes: ruin and recreate, accepted by simulated annealing."""
