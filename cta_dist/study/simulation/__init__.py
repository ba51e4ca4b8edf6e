"""Assignment over time: tasks and workers arrive, and a method assigns a batch at each interval."""

from cta_dist.study.simulation.outcome import Simulation
from cta_dist.study.simulation.run import SimulationInterrupted, simulate

__all__ = ["Simulation", "SimulationInterrupted", "simulate"]
