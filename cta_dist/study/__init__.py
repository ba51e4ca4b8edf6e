"""Experiments, simulation, explanations and pictures."""

__all__: list[str] = []
