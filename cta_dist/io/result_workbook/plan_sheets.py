"""What the sheets of a plan hold: each worker's day, and each task's crew."""

from collections import defaultdict

import polars as pl

from cta_dist.answers.plan import Plan, Visit
from cta_dist.answers.plan_tables import task_rows, visit_rows
from cta_dist.io.result_workbook.sheets import (
    Book,
    Column,
    columns_from,
    due_column,
    moment_column,
    own_columns,
    summary_rows,
    with_names,
)
from cta_dist.model.instance import Instance


def plan_book(plan: Plan, instance: Instance | None) -> Book:
    crews = defaultdict(list)
    for visit, name in zip(
        plan.visits, with_names(instance, [visit.worker for visit in plan.visits]), strict=True
    ):
        crews[visit.task].append((visit.worker, name))
    sheets = [("workers", _days(plan, instance, crews)), ("tasks", _tasks(plan, instance, crews))]
    figures = ("format", "total_reward", "total_travel", "interrupted")
    return Book(sheets, list(summary_rows(plan, figures)), plan.clock)


def _days(plan: Plan, instance: Instance | None, crews: dict[str, list[tuple[str, str]]]) -> list[Column]:
    """A row a journey. The way home has no task, and a worker with nothing to do has one empty row."""
    ways_home = visit_rows([Visit(trip.worker, "", trip.depart, trip.arrive, 0.0) for trip in plan.returns])
    workers = pl.DataFrame(
        {"worker": instance.workers.id.tolist() if instance else []}, {"worker": pl.String}
    )
    rows = pl.concat([visit_rows(plan.visits), ways_home.drop("task", "finish")], how="diagonal")
    rows = workers.join(rows, "worker", "full", coalesce=True, maintain_order="left_right")
    activity = pl.when(pl.col("depart").is_null()).then(pl.lit("no work")).when(pl.col("task").is_null())
    rows = rows.with_columns(note=activity.then(pl.lit("way home")))
    others = (
        ", ".join(name for member, name in crews.get(task, ()) if member != worker) or None
        for worker, task in zip(rows["worker"], rows["task"], strict=True)
    )
    columns = columns_from(rows.select("worker", "task"), plan.clock)
    columns += [
        moment_column(name, rows[name].to_numpy(), plan.clock) for name in ("depart", "start", "finish")
    ]
    for title, length in (
        ("travel", rows["start"] - rows["depart"]),
        ("work", rows["finish"] - rows["start"]),
    ):
        minutes = Column(f"{title} (min)", (length * 60).to_list(), "minutes")
        columns.append(minutes if plan.clock else Column(title, length.to_list(), "amount"))
    columns += [Column("with", list(others), "text"), Column("note", rows["note"].to_list(), "text")]
    columns += own_columns(instance, "tasks", rows["task"], columns)
    return columns + own_columns(instance, "workers", rows["worker"], columns)


def _tasks(plan: Plan, instance: Instance | None, crews: dict[str, list[tuple[str, str]]]) -> list[Column]:
    rows, clock = task_rows(plan.visits, plan.served, plan.unserved), plan.clock
    rows = rows.sort("start", nulls_last=True, maintain_order=True)
    names = [", ".join(name for _, name in crews.get(task, ())) or None for task in rows["task"]]
    columns = [*columns_from(rows.select("task", "served", "workers"), clock), Column("crew", names, "text")]
    columns += [moment_column(name, rows[name].to_numpy(), clock) for name in ("start", "finish")]
    columns += [
        *due_column(instance, rows["task"], clock),
        *columns_from(rows.select("reward", "reason"), clock),
    ]
    return columns + own_columns(instance, "tasks", rows["task"], columns)
