"""Plays cta-dist's game on Ray actors. Ray itself is imported only when an engine starts."""

from cta_actors.engine import RayEngine

__all__ = ["RayEngine"]
