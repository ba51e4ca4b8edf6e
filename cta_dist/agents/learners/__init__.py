"""Policies that learn, in `turn.memory`. `cta_dist.policies` is where to import them from."""
