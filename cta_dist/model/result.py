"""A result, as the API returns it and as a JSON file stores it."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from cta_dist.model.clock import Clock

RESULT_FORMAT = 1

Reason = Literal[
    "not yet published", "expired", "nobody in reach", "too few in reach", "workers taken", "left open"
]
Stop = Literal["converged", "done", "gap", "time limit", "round limit", "cycle", "interrupted"]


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


class Restart(BaseModel):
    reward: float
    updates: int
    rounds: int
    stop: Stop
    potential: list[float]  # the total reward at the start and after each round


class Traffic(BaseModel):
    """What the token protocol cost, over all restarts."""

    messages: int = 0
    bytes: int = 0
    coordinator_seconds: float = 0.0
    agent_seconds: float = 0.0
    border_workers: int = 0
    recoveries: int = 0  # actors replaced
    refused_commits: int = 0


class Stats(BaseModel):
    updates: int = 0  # of the best restart, as are `rounds` and `stop`
    rounds: int = 0
    stop: Stop = "done"
    solve_seconds: float = 0.0
    play_seconds: float = 0.0  # the part of it spent on prices and games
    cpu_seconds: float = 0.0  # of the solving process, and of its actors' calls on Ray
    engine: str = "local"
    best_restart: int = 0
    restarts: list[Restart] = []
    traffic: Traffic = Traffic()


class Source(BaseModel):
    """The instance that was solved."""

    fingerprint: str
    workers: int
    tasks: int
    pairs: int
    now: float
    clock: Clock | None = None
    read_options: dict[str, Any] = {}
    notes: list[str] = []


class Result(BaseModel):
    """An assignment and what is known about it. Lists follow the input's order; members, travel time."""

    model_config = ConfigDict(allow_inf_nan=False)

    format: int = RESULT_FORMAT
    method: str
    total_reward: float
    upper_bound: float | None = None
    gap: float | None = None  # (upper_bound - total_reward) / upper_bound
    optimal: bool = False
    equilibrium: bool = False
    interrupted: bool = False
    options: dict[str, Any] = {}  # keywords for `solve` that reproduce this result
    instance: Source | None = None
    stats: Stats = Stats()
    assignments: list[Coalition]
    unserved: list[Unserved] = []
    idle_workers: list[str] = []
    prices: dict[str, float] | None = None  # by worker id; a worker not listed has price 0
    price_bound: float | None = None  # what `prices` prove; `exact` may prove a lower `upper_bound`

    def workers_frame(self, *, pandas: bool = False) -> Any:
        """A row a worker: task, travel, arrival, work time, finish and payout. Polars, or else pandas."""
        from cta_dist.model.tables import user_frame, worker_rows

        return user_frame(worker_rows(self), self, pandas)

    def tasks_frame(self, *, pandas: bool = False) -> Any:
        """A row a task: its crew's size, finish and reward, or why it is unserved. Polars, or else pandas."""
        from cta_dist.model.tables import task_rows, user_frame

        return user_frame(task_rows(self), self, pandas)

    def __repr__(self) -> str:
        served = len(self.assignments)
        return f"Result({self.method}, total_reward={self.total_reward:.6g}, {served} tasks served)"

    __str__ = __repr__
