"""A result, as the API returns it and as a JSON file stores it."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from cta_dist.model.clock import Clock
from cta_dist.model.deferred import DeferringModel
from cta_dist.model.result_entries import Coalition, StatedDate, Unserved
from cta_dist.model.result_entries import Member as Member
from cta_dist.model.result_entries import Reason as Reason

if TYPE_CHECKING:
    from cta_dist.model.result_columns import ResultColumns

RESULT_FORMAT = 2  # 2 added `warnings`, and `rules` among the reading options

Stop = Literal["converged", "done", "gap", "time limit", "round limit", "cycle", "interrupted"]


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


class Result(DeferringModel):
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
    warnings: list[str] = Field(default=[])  # doubts that may change the plan, each with its cure
    options: dict[str, Any] = Field(default={})  # keywords for `solve` that reproduce this result
    instance: Source | None = None
    stats: Stats = Stats()
    assignments: list[Coalition]
    unserved: list[Unserved] = Field(default=[])
    idle_workers: list[str] = Field(default=[])
    prices: dict[str, float] | None = None  # by worker id; a worker not listed has price 0
    price_bound: float | None = None  # what `prices` prove; `exact` may prove a lower `upper_bound`

    _unmatched_dates: tuple[StatedDate, ...] = ()  # of its file, where they are not as `write` puts them

    @classmethod
    def from_columns(cls, columns: "ResultColumns", **fields: Any) -> Self:
        """A result whose lists and prices are made when first asked for. `fields` are the rest, unchecked."""
        return cls.model_construct(**fields, **columns.deferred_fields())

    def workers_frame(self, *, pandas: bool = False) -> Any:
        """A row a worker: task, travel, arrival, work time, finish and payout. Polars, or else pandas."""
        from cta_dist.model.tables import user_frame, worker_rows

        return user_frame(worker_rows(self), self, pandas)

    def tasks_frame(self, *, pandas: bool = False) -> Any:
        """A row a task: its crew's size, finish and reward, or why it is unserved. Polars, or else pandas."""
        from cta_dist.model.tables import task_rows, user_frame

        return user_frame(task_rows(self), self, pandas)

    def __repr__(self) -> str:
        columns = self.deferred_columns("assignments")
        served = len(self.assignments if columns is None else columns.task)
        return f"Result({self.method}, total_reward={self.total_reward:.6g}, {served} tasks served)"

    __str__ = __repr__
