"""What a task asks of its crew: how many, for how long, and with which skills."""

from difflib import get_close_matches

import numpy as np

from cta_dist.answers.warnings import LARGEST_CREW
from cta_dist.io.cells.skills import skills_in
from cta_dist.io.options import SMALLEST
from cta_dist.io.tables.columns import Columns
from cta_dist.io.tables.problems import first_few, quoted
from cta_dist.io.tables.spellings import CREW_SIZES
from cta_dist.io.tables.time_columns import Timeline
from cta_dist.model.arrays import Floats, Ints, Texts
from cta_dist.model.instance import Instance

_LARGEST_MIN_CREW = 1e9


def crew_limits(table: Columns) -> tuple[Ints | None, Floats | None]:
    """`min_crew` and `max_crew`; `crew` stands in for either where it is blank."""
    for name in [name for name in CREW_SIZES if table.has(name) and not table.matches[name].chosen]:
        if (table.words(name) | table.blank(name)).all():  # such as the crews' names
            table.set_aside(name)
    if not any(map(table.has, CREW_SIZES)):
        return None, None
    crew, least, most = (_sizes(table, name) for name in CREW_SIZES)
    table.warn((crew < least) | (crew > most), "crew", "is outside min_crew to max_crew, which count first")
    least, most = (np.where(np.isnan(sizes), crew, sizes) for sizes in (least, most))
    for name, rows in (("min_crew", ~table.blank("min_crew")), ("crew", table.blank("min_crew"))):
        table.refuse((least > most) & rows, name, lambda at: f"is above the largest crew, {most[at]:g}")
    return np.nan_to_num(least, nan=1).astype(np.int64), np.where(np.isnan(most), np.inf, most)


def workloads(table: Columns, timeline: Timeline, min_crew: Ints | None) -> Floats:
    """`service_time` stands in for `workload` where that is blank."""
    if "service_time" not in table.cells:
        return _lengths(table, "workload", timeline)
    lacking = table.blank("workload")
    if table.has("workload"):
        warning = "is not used, as the row has a workload; --column workload= or service_time= drops one"
        table.warn(~lacking & ~table.blank("service_time"), "service_time", warning)
    if not lacking.any():
        return _lengths(table, "workload", timeline)
    table.refuse(lacking & table.blank("service_time"), "service_time", "is empty")
    of_crew = _lengths(table, "service_time", timeline) * (1 if min_crew is None else min_crew)
    return of_crew if lacking.all() else np.where(lacking, of_crew, _lengths(table, "workload", timeline))


def skills_of(table: Columns) -> Texts | None:
    if "skills" not in table.cells:
        return None
    texts = table.cells["skills"].to_list()
    known = {text: skills_in(text) for text in set(texts)}
    return np.fromiter(map(known.__getitem__, texts), object, len(texts))


def warn_of_skills(instance: Instance, tasks: Columns) -> None:
    needs, held = instance.tasks.skills, instance.workers.skills
    if needs is None or not any(needs) or not len(instance.workers):
        return
    if held is None:
        tasks.warnings.append(
            f"the tasks need skills ({quoted(tasks.header('skills'))}), but the workers have no such column, "
            "so those tasks are not served. Give --column workers.skills=HEADER, or --column skills= to "
            "plan without skills"
        )
        return
    known = frozenset[str]().union(*set(held))
    if missing := sorted(frozenset[str]().union(*set(needs)) - known):
        near = "".join(f" (is it {quoted(word)}?)" for word in get_close_matches(missing[0], known, 1))
        words = first_few([quoted(missing[0]) + near, *map(quoted, missing[1:])])
        warning = f"no worker has the skill {words}. Spell it alike in both tables, or leave the task out"
        tasks.warn(np.array([not skills <= known for skills in needs]), "", f"{warning} with --where")


def _sizes(table: Columns, name: str) -> Floats:
    sizes = table.numbers(name)
    bad = (sizes < 1) | (np.floor(sizes) < sizes)
    table.refuse(bad, name, "should be a whole number of workers, 1 or more, or else blank")
    huge = (sizes > _LARGEST_MIN_CREW) & (name != "max_crew")
    table.refuse(huge, name, f"is too large; the limit is {_LARGEST_MIN_CREW:g}")
    return np.where(bad | huge, np.nan, sizes)


def _lengths(table: Columns, name: str, timeline: Timeline) -> Floats:
    lengths = timeline.lengths(table, name, LARGEST_CREW)  # more would rather be minutes than hours
    table.refuse(lengths < 0, name, "is negative")
    table.refuse((lengths >= 0) & (lengths < SMALLEST), name, "should be above 0")
    return lengths
