"""An instance: workers and tasks as columns, and the moment of assignment."""

import hashlib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from cta_dist.arguments import check_path, check_type
from cta_dist.errors import InputError
from cta_dist.model.arrays import Flags, Floats, Ints, Texts
from cta_dist.model.clock import Clock
from cta_dist.model.column_rules import check_columns, check_journeys
from cta_dist.notebook import facts_html, frame_html

DEFAULT_MAX_PAIRS = 60_000_000
EARTH_RADIUS_KM = 6371.0088
# A finish that misses the deadline by this share of the time left is rounding (10 min + 80 min in hours).
DEADLINE_SLACK = 1e-12
# A move improves only if it gains more than this share of the largest reward; or, if that is less, than
# the next of the least reward. The last, of the largest again, is rounding.
RELATIVE_TOLERANCE, _TOLERANCE_OF_LEAST, _ROUNDING = 1e-9, 1e-5, 4e-15
# A bound uses a task's exact profit if a search of this many steps finds it, and a relaxation if not.
PROOF_STEPS = 5_000
# In an instance of up to so many pairs, a connected part of up to so many is solved, if these steps do it.
SMALL_INSTANCE_PAIRS, SMALL_PART_PAIRS, PART_STEPS = 200_000, 1_000, 100_000


@dataclass(frozen=True, eq=False)
class _Columns:
    id: Texts
    x: Floats  # longitude in a geographic instance
    y: Floats  # latitude

    def __len__(self) -> int:
        return len(self.id)

    def columns(self) -> dict[str, np.ndarray]:
        named = {column.name: getattr(self, column.name) for column in fields(self)}
        return {name: values for name, values in named.items() if values is not None}

    def take(self, rows: Ints) -> Self:
        return replace(self, **{name: values[rows] for name, values in self.columns().items()})

    def row_of(self) -> dict[str, int]:
        return dict(zip(self.id.tolist(), range(len(self)), strict=True))


@dataclass(frozen=True, eq=False)
class Workers(_Columns):
    radius: Floats  # may be infinite
    speed: Floats
    shift_start: Floats | None = None
    shift_end: Floats | None = None
    skills: Texts | None = None  # each a frozenset of words


@dataclass(frozen=True, eq=False)
class Tasks(_Columns):
    publish: Floats
    expected: Floats
    deadline: Floats
    workload: Floats  # above 0
    max_reward: Floats
    penalty_rate: Floats
    min_crew: Ints | None = None  # work starts when so many have arrived; None is 1
    max_crew: Floats | None = None  # only so many of the earliest count; may be infinite
    skills: Texts | None = None  # each a frozenset of words, all of which every member must have


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """Travel times in place of straight lines, by row of `Workers` and `Tasks`; each pair at most once.

    A pair that is not listed is not available. A worker's radius still limits the straight-line distance.
    """

    worker: Ints
    task: Ints
    time: Floats


@dataclass(frozen=True, eq=False)
class OnwardTimes:
    """What a plan needs beside `TravelTimes`: the times from tasks to tasks, and back to workers' places."""

    task: Ints
    destination: Ints  # the workers' rows, and after them the tasks'
    time: Floats
    fault: str | None = None  # why some could not be read

    def among(self, workers: int, worker_rows: Ints, task_rows: Ints) -> "OnwardTimes":
        """For an instance that keeps only these rising rows, of its `workers` and its tasks."""
        places = np.append(worker_rows, workers + task_rows)
        kept = np.isin(self.task, task_rows) & np.isin(self.destination, places)
        ends = np.searchsorted(task_rows, self.task[kept]), np.searchsorted(places, self.destination[kept])
        return OnwardTimes(*ends, self.time[kept], self.fault)


@dataclass(frozen=True, eq=False)
class OwnColumns:
    """A table's columns that the model does not use, such as addresses, kept for the workbook."""

    id: Texts
    cells: Mapping[str, Texts]  # by header; None where blank


@dataclass(frozen=True, eq=False)
class Instance:
    """One assignment problem. Make it with `read` or `generate`, which check the values.

    Attributes
    ----------
    workers, tasks
        The two tables, with a NumPy array for each column.
    now
        The moment of assignment. With dates, it is 0 and all times are hours from it.
    notes, warnings
        Each default that the reader filled in, and whatever may change the answer.

    Examples
    --------
    >>> from cta_dist import generate
    >>> generate(tasks=2, workers=3)
    Instance(3 workers, 2 tasks, now=0.0)
    """

    workers: Workers
    tasks: Tasks
    now: float = 0.0
    geographic: bool = False  # great-circle kilometres between degrees of longitude and latitude
    travel_times: TravelTimes | None = None
    clock: Clock | None = None  # set where the input had dates or clock times
    max_pairs: int = DEFAULT_MAX_PAIRS
    notes: tuple[str, ...] = ()  # each default that the reader filled in
    read_options: Mapping[str, Any] = field(default_factory=dict)  # JSON values that repeat the reading
    warnings: tuple[str, ...] = ()  # the reader's, of what may change the plan
    own_columns: Mapping[str, OwnColumns] = field(default_factory=dict)  # of "workers" and of "tasks"
    ignores_shifts: bool = False  # as the first version of the rules did, outside a simulation
    onward_times: OnwardTimes | None = None

    def __repr__(self) -> str:
        return f"Instance({len(self.workers)} workers, {len(self.tasks)} tasks, now={self.now})"

    def _repr_html_(self) -> str:
        now = self.clock.text(self.now) if self.clock else self.now
        facts = facts_html({"workers": len(self.workers), "tasks": len(self.tasks), "now": now})
        return facts + frame_html(self.workers_frame(), 5) + frame_html(self.tasks_frame(), 5)

    def workers_frame(self, *, pandas: bool = False) -> Any:
        """A row a worker, with the columns that `read` takes.

        Parameters
        ----------
        pandas
            Whether to give a pandas frame.

        Returns
        -------
        DataFrame
            Of Polars, unless `pandas` is set.

        Examples
        --------
        >>> from cta_dist import generate
        >>> generate(tasks=2, workers=3).workers_frame().columns
        ['id', 'x', 'y', 'radius', 'speed']
        """
        from cta_dist.model.instance_tables import frame_of

        return frame_of(self.workers.columns(), self.geographic, self.clock, pandas)

    def tasks_frame(self, *, pandas: bool = False) -> Any:
        """A row a task, with the columns that `read` takes.

        Parameters
        ----------
        pandas
            Whether to give a pandas frame.

        Returns
        -------
        DataFrame
            Of Polars, unless `pandas` is set.

        Examples
        --------
        >>> from cta_dist import generate
        >>> generate(tasks=2, workers=3).tasks_frame()["id"].to_list()
        ['t0', 't1']
        """
        from cta_dist.model.instance_tables import frame_of

        return frame_of(self.tasks.columns(), self.geographic, self.clock, pandas)

    def with_workers(self, **columns: Any) -> "Instance":
        """Make a checked copy whose workers have other columns.

        Parameters
        ----------
        **columns
            Each is a value for all, one for each worker, or None to drop the column. Times are the model's:
            with dates, hours from now.

        Returns
        -------
        Instance
            The copy. This instance stays as it is.

        Examples
        --------
        >>> from cta_dist import generate
        >>> generate(tasks=2, workers=2).with_workers(speed=[4, 6]).workers.speed.tolist()
        [4.0, 6.0]
        """
        return self._with_columns("workers", columns)

    def with_tasks(self, **columns: Any) -> "Instance":
        """Make a checked copy whose tasks have other columns.

        Parameters
        ----------
        **columns
            Each is a value for all, one for each task, or None to drop the column. Times are the model's:
            with dates, hours from now.

        Returns
        -------
        Instance
            The copy. This instance stays as it is.

        Examples
        --------
        >>> from cta_dist import generate
        >>> generate(tasks=2, workers=2).with_tasks(deadline=9).tasks.deadline.tolist()
        [9.0, 9.0]
        """
        return self._with_columns("tasks", columns)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the instance in a form that `read` gives back.

        Parameters
        ----------
        path
            A `.json` file, or else a folder for CSV tables.

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> from cta_dist import generate, read
        >>> with TemporaryDirectory() as folder:
        ...     generate(tasks=2, workers=3).write(folder)
        ...     read(folder)
        Instance(3 workers, 2 tasks, now=0.0)
        """
        from cta_dist.io.instances import write_instance

        check_path("path", path)
        check_parts(self, as_read=True)
        write_instance(self, path)

    def _with_columns(self, kind: str, columns: dict[str, Any]) -> "Instance":
        from cta_dist.model.instance_tables import with_columns

        if self.travel_times is not None and kind == "workers" and "speed" in columns:
            raise InputError("speed has no effect, since this instance has a table of travel times")
        table = with_columns(getattr(self, kind), kind, columns, self.geographic)
        changed = replace(self, **{kind: table})
        check_parts(changed, as_read=True)
        return changed

    @property
    def tolerance(self) -> float:
        """The least gain that counts as an improvement."""
        rewards = self.tasks.max_reward
        largest = float(rewards.max(initial=0.0))
        least = float(rewards.min(initial=np.inf, where=rewards > 0))
        return min(RELATIVE_TOLERANCE * largest, max(_TOLERANCE_OF_LEAST * least, _ROUNDING * largest))

    @property
    def off_shift(self) -> Flags | None:
        """Who is off duty now; None if nobody is."""
        start, end = self.workers.shift_start, self.workers.shift_end
        if self.ignores_shifts or (start is None and end is None):
            return None
        off = np.zeros(len(self.workers), bool) if start is None else start > self.now
        off = off if end is None else off | (end <= self.now)
        return off if off.any() else None

    def fingerprint(self) -> str:
        """Digest what decides the answer. It is stored in files, so it must never change.

        Returns
        -------
        str
            32 hexadecimal digits.

        Examples
        --------
        >>> from cta_dist import generate
        >>> generate(2, 3).fingerprint() == generate(2, 3, seed=1).fingerprint()
        False
        """
        workers, tasks, table = self.workers, self.tasks, self.travel_times
        numbers = [np.array([len(workers), len(tasks), self.now, self.geographic])]
        numbers += [workers.x, workers.y, workers.radius, workers.speed, tasks.x, tasks.y, tasks.publish]
        numbers += [tasks.expected, tasks.deadline, tasks.workload, tasks.max_reward, tasks.penalty_rate]
        numbers += [table.worker, table.task, table.time] if table else []
        digest = hashlib.sha256(
            "\0".join(workers.id.tolist() + tasks.id.tolist()).encode(errors="surrogatepass")
        )
        for column in numbers:
            digest.update(np.ascontiguousarray(column, "<f8").data)
        # The rest count only where they constrain, so that other instances keep the digests they had.
        for name, limit, idle in (
            ("min", tasks.min_crew, 1),
            ("max", tasks.max_crew, np.inf),
            ("off", self.off_shift, 0),
        ):
            if limit is not None and np.any(limit != idle):
                digest.update(name.encode() + np.asarray(limit, "<f8").tobytes())
        if tasks.skills is not None and any(tasks.skills):
            skills = [*tasks.skills, *(() if workers.skills is None else workers.skills)]
            digest.update(
                "\0".join("\1".join(sorted(words)) for words in skills).encode(errors="surrogatepass")
            )
        return digest.hexdigest()[:32]


def check_parts(instance: Instance, as_read: bool) -> None:
    """Raise `InputError` unless each part has its type and keeps the rules of its columns."""
    if not isinstance(instance.now, Real) or not math.isfinite(instance.now):
        raise InputError(f"the instance's now should be a finite number, not {instance.now!r}")
    for kind, table, wanted in (("worker", instance.workers, Workers), ("task", instance.tasks, Tasks)):
        check_type(f"the instance's {kind}s", table, wanted, f"columns, as with_{kind}s() makes them")
        check_columns(kind, vars(table), instance.geographic, as_read)
    workers, tasks = len(instance.workers), len(instance.tasks)
    if (outward := instance.travel_times) is not None:
        check_type("the instance's travel_times", outward, TravelTimes, "as read() makes them")
        check_journeys(outward.worker, outward.task, outward.time, workers, tasks)
    if (onward := instance.onward_times) is not None:
        check_type("the instance's onward_times", onward, OnwardTimes, "as read() makes them")
        check_journeys(onward.destination, onward.task, onward.time, workers + tasks, tasks)
