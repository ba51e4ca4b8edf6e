"""What a method finds, before it is assessed and made a `Result`."""

from dataclasses import dataclass, field
from typing import Any

from cta_dist.answers.result import Stats
from cta_dist.model.arrays import Assignment, Floats


@dataclass
class Answer:
    """By input row."""

    assignment: Assignment  # of minimal coalitions, unless it is reported as played
    stats: Stats = field(default_factory=Stats)
    prices: Floats | None = None
    price_bound: float | None = None
    solver_bound: float | None = None  # proven by other means than prices
    memories: dict[int, dict[Any, Any]] = field(default_factory=dict)
