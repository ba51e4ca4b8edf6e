"""The entries of a result's lists."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

Reason = Literal[
    "not yet published",
    "expired",
    "nobody in reach",
    "too few in reach",
    "workers taken",
    "left open",
    "nobody with the skills",
    "nobody on shift",
    "too few for min_crew",
    "too much for max_crew",
]
REASONS: tuple[Reason, ...] = get_args(Reason)


# Slotted dataclasses, because a result may hold a million of these; pydantic still checks them in files.
@dataclass(slots=True)
class Member:
    id: str
    travel_time: float
    workload: float  # the time it works
    payout: float | None = None


@dataclass(slots=True)
class Coalition:
    task: str
    reward: float
    finish_time: float
    workers: list[Member]
    payout_sampled: bool = False  # Shapley shares that are estimates


@dataclass(slots=True)
class Unserved:
    task: str
    reason: Reason


class StatedDate(NamedTuple):
    """An ISO date in a file, and the number beside it."""

    what: str
    text: str
    is_finish: bool
    hours: float  # the finish time, or the travel time before an arrival
