"""The settings of one solve that the coordinator and every agent must agree on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    seed: int
    tolerance: float
    exclusive: bool = True  # false with the token off
    tracing: bool = False
