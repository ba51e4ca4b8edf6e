"""A result, as the API returns it and as a JSON file stores it."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from cta_dist.answers.deferred import DeferringModel
from cta_dist.answers.fairness import Fairness, fairness_of
from cta_dist.answers.result_entries import Coalition, StatedDate, Unserved
from cta_dist.answers.result_entries import Member as Member
from cta_dist.answers.result_entries import Reason as Reason
from cta_dist.answers.result_lists import assignments_of, idle_workers_of
from cta_dist.model.clock import Clock
from cta_dist.notebook import facts_html, frame_html

if TYPE_CHECKING:
    from cta_dist.answers.result_columns import ResultColumns

RESULT_FORMAT = 2  # 2 added `warnings`, and `rules` among the reading options

Stop = Literal["converged", "done", "gap", "time limit", "round limit", "cycle", "interrupted"]


class Restart(BaseModel):
    number: int | None = None  # None in older files, where it is taken to be its position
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
    settled_round: int | None = None  # its last round with a move, or 0; None where that is not known
    agent_messages: int = 0  # the copies of announcements and messages that its agents sent, lost or not
    solve_seconds: float = 0.0
    play_seconds: float = 0.0  # the part of it spent on prices and games
    cpu_seconds: float = 0.0  # of the solving process, and of its actors' calls on Ray
    engine: str = "local"
    best_restart: int = 0
    restarts: list[Restart] = []  # those that began, in order
    met_after: list[int] = []  # the rounds, where restarts share
    movers: list[int | None] = []  # of the best restart, by round from 1, as is the next
    messages: list[int] = []
    traffic: Traffic = Traffic()

    @property
    def best_position(self) -> int:
        """In `restarts`. It is below `best_restart` where a run ended before some earlier ones began."""
        rewards = [restart.reward for restart in self.restarts]
        return rewards.index(max(rewards)) if rewards else 0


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
    """An assignment and what is known about it. Lists follow the input's order; members, travel time.

    `solve`, `evaluate` and `read_result` make one. docs/output.md defines every field.

    Attributes
    ----------
    total_reward, upper_bound, gap
        What the assignment earns, a proven bound or None, and the share of the bound between them.
    optimal, equilibrium
        Whether it reaches the bound, and whether no worker gains by a move of its own.
    assignments, unserved, idle_workers
        The coalitions with their members and payouts, the other tasks with a reason each, and the rest.
    stats
        Among others `rounds`, `updates`, `settled_round`, `agent_messages` and `stop`.
    options
        Keywords for `solve` that make it again.
    warnings
        What may change the answer, each with its cure.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> town = generate(tasks=3, workers=6, side=3)
    >>> result = solve(town)
    >>> len(result.assignments), result.equilibrium
    (3, True)
    >>> solve(town, **result.options).profile == result.profile
    True
    """

    model_config = ConfigDict(allow_inf_nan=False)

    format: int = RESULT_FORMAT
    method: str
    total_reward: float
    upper_bound: float | None = None
    gap: float | None = None  # (upper_bound - total_reward) / upper_bound
    optimal: bool = False
    equilibrium: bool = False
    minimal: bool = True  # false where a profile, as it was played, has a member who adds nothing
    interrupted: bool = False
    warnings: list[str] = Field(default=[])  # what may change the plan, each with its cure
    options: dict[str, Any] = Field(default={})  # keywords for `solve` that reproduce this result
    instance: Source | None = None
    stats: Stats = Stats()
    top: list["Result"] = Field(default=[])  # the distinct equilibria that `keep` asks for, from the best
    waiting: dict[str, str] = Field(default={})  # those idle workers who chose a task that earns nothing
    excess: float | None = None  # under market pay: what blocking groups could gain, summed over the tasks
    requester_keeps: dict[str, float] | None = None  # under market pay: the reward less the wages, by task
    assignments: list[Coalition]
    unserved: list[Unserved] = Field(default=[])
    idle_workers: list[str] = Field(default=[])
    prices: dict[str, float] | None = None  # by worker id; a worker not listed has price 0
    price_bound: float | None = None  # what `prices` prove; `exact` may prove a lower `upper_bound`

    _unmatched_dates: tuple[StatedDate, ...] = ()  # of its file, where they are not as `write` puts them
    _unmatched_fairness: Fairness | None = None  # likewise
    _memories: dict[str, dict[Any, Any]] | None = None

    @classmethod
    def from_columns(cls, columns: "ResultColumns", **fields: Any) -> Self:
        """A result whose lists and prices are made when first asked for. `fields` are the rest, unchecked."""
        return cls.model_construct(**fields, **columns.deferred_fields())

    @property
    def profile(self) -> dict[str, str]:
        """The task of each worker who chose one, members and `waiting` alike: what `evaluate` takes."""
        columns = assignments_of(self)
        tasks = columns.task[columns.coalition_of_member()]
        return dict(zip(columns.worker.tolist(), tasks.tolist(), strict=True)) | self.waiting

    @property
    def fairness(self) -> Fairness | None:
        """`gini`, `least_payout` and `mean_difference`; None unless every payout is stated."""
        columns = assignments_of(self)
        workers = self.instance.workers if self.instance else len(columns.worker) + len(idle_workers_of(self))
        return fairness_of(columns.payout, workers) if columns.has_payout.all() else None

    @property
    def memories(self) -> dict[str, dict[Any, Any]]:
        """Each learner's `turn.memory` when the best restart ended, by worker. Files do not hold them."""
        return self._memories or {}

    def workers_frame(self, *, pandas: bool = False) -> Any:
        """A row a worker: task, travel, arrival, work time, finish and payout.

        Parameters
        ----------
        pandas
            Whether to return a pandas frame, and not a Polars one.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from cta_dist import generate, solve
        >>> solve(generate(tasks=3, workers=6, side=3), "br").workers_frame().height
        6
        """
        from cta_dist.answers.result_tables import user_frame, worker_rows

        return user_frame(worker_rows(self, now_of(self)), clock_of(self), pandas)

    def tasks_frame(self, *, pandas: bool = False) -> Any:
        """A row a task: its crew's size, finish and reward, or why it is unserved.

        Parameters
        ----------
        pandas
            Whether to return a pandas frame, and not a Polars one.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from cta_dist import generate, solve
        >>> solve(generate(tasks=3, workers=6, side=3), "br").tasks_frame().columns
        ['task', 'served', 'workers', 'finish', 'reward', 'reason']
        """
        from cta_dist.answers.result_tables import task_rows, user_frame

        return user_frame(task_rows(self), clock_of(self), pandas)

    def restarts_frame(self, *, pandas: bool = False) -> Any:
        """A row a restart: its number, reward, updates, rounds and stop, and whether it is the best.

        Parameters
        ----------
        pandas
            Whether to return a pandas frame, and not a Polars one.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from cta_dist import generate, solve
        >>> solve(generate(tasks=3, workers=6, side=3), "br", restarts=4).restarts_frame().height
        4
        """
        from cta_dist.answers.result_tables import restart_rows, user_frame

        return user_frame(restart_rows(self.stats.restarts, self.stats.best_position), None, pandas)

    def rounds_frame(self, *, pandas: bool = False) -> Any:
        """A row a round of the best restart, from 0 for its start: the total reward, movers and messages.

        Parameters
        ----------
        pandas
            Whether to return a pandas frame, and not a Polars one.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from cta_dist import generate, solve
        >>> solve(generate(tasks=3, workers=6, side=3), policy="mgm").rounds_frame().columns
        ['round', 'reward', 'movers', 'messages']
        """
        from cta_dist.answers.result_tables import round_rows, user_frame

        stats = self.stats
        rewards = stats.restarts[stats.best_position].potential if stats.restarts else []
        return user_frame(round_rows(rewards, stats.movers, stats.messages), None, pandas)

    def __repr__(self) -> str:
        columns = self.deferred_columns("assignments")
        served = len(self.assignments if columns is None else columns.task)
        return f"Result({self.method}, total_reward={self.total_reward:.6g}, {served} tasks served)"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        fairness = self.fairness
        facts = {
            "method": self.method,
            "total reward": self.total_reward,
            "gap": None if self.gap is None else f"{self.gap:.3%}",
            "equilibrium": self.equilibrium,
            "Gini index": fairness and fairness.gini,
            "stop": self.stats.stop,
            "warnings": " | ".join(self.warnings) or None,
        }
        return facts_html(facts) + frame_html(self.tasks_frame())


def now_of(result: Result) -> float:
    """The moment of assignment, which is 0 for a result that names no instance."""
    return result.instance.now if result.instance else 0.0


def clock_of(result: Result) -> Clock | None:
    return result.instance.clock if result.instance else None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped `solve`; `result` is the best valid assignment so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
