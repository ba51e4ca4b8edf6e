"""Builders and runners that the tests share."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cta_dist.model.instance import Instance, Tasks, Workers

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the data in ../shared is absent")


def run_cta(*arguments, **options):
    command = [sys.executable, "-m", "cta_dist", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def ids(prefix, count):
    return np.array([f"{prefix}{number}" for number in range(count)], object)


def random_instance(seed, workers=7, tasks=4, side=10.0, now=0.0):
    """Mixed radii and speeds, long journeys, and every shape of reward."""
    uniform = np.random.default_rng(seed).uniform
    expected = now + uniform(1, 4, tasks)
    return Instance(
        Workers(
            ids("w", workers), *uniform(0, side, (2, workers)), uniform(3, 8, workers), uniform(1, 4, workers)
        ),
        Tasks(
            ids("t", tasks),
            *uniform(0, side, (2, tasks)),
            publish=now + uniform(-1, 0.05, tasks),
            expected=expected,
            deadline=expected + uniform(-0.5, 3, tasks).clip(0),
            workload=uniform(0.5, 9, tasks),
            max_reward=uniform(1, 15, tasks),
            penalty_rate=uniform(-1, 6, tasks).clip(0),
        ),
        now=now,
    )


def teams(result):
    """Who does what, for comparing results."""
    return {coalition.task: [member.id for member in coalition.workers] for coalition in result.assignments}


def with_tasks(instance, **columns):
    return replace(instance, tasks=replace(instance.tasks, **columns))


def with_workers(instance, **columns):
    return replace(instance, workers=replace(instance.workers, **columns))


def with_crews(instance, seed, kind="mixed", largest=3, skills="abc", shifts=True):
    """Crews of a `kind` ("crew", "min_crew" or "mixed"), and skills. With `shifts`, some are off duty."""
    random, workers, tasks = np.random.default_rng(seed), len(instance.workers), len(instance.tasks)
    least = random.integers(1, largest + 1, tasks)
    spare = {"crew": 0.0, "min_crew": np.inf, "mixed": random.choice([0, 1, 2, np.inf], tasks)}[kind]

    def drawn(count, chance):
        return np.array([frozenset(s for s in skills if random.random() < chance) for _ in range(count)])

    instance = with_tasks(instance, min_crew=least, max_crew=least + spare, skills=drawn(tasks, 0.2))
    instance = with_workers(instance, skills=drawn(workers, 0.7))
    if not shifts:
        return instance
    start, end = (instance.now + random.choice(at, workers) for at in ([-1, 0] * 6 + [1], [2] * 12 + [0]))
    return with_workers(instance, shift_start=start, shift_end=end)


def on_a_line(workers, tasks, now=0.0):
    """Workers at these x, with speed 1; tasks as (x, expected, deadline, workload, reward, penalty rate)."""
    count, (x, *terms) = len(workers), np.array(tasks, float).reshape(-1, 6).T.copy()
    crew = Workers(
        ids("w", count), np.array(workers, float), np.zeros(count), np.full(count, 99.0), np.ones(count)
    )
    return Instance(crew, Tasks(ids("t", len(x)), x, 0 * x, 0 * x, *terms), now=now)


def with_ties(seed, workers=6, tasks=3):
    """Whole numbers on a line, so that many arrive at once; crews of every kind."""
    whole = np.random.default_rng(seed).integers
    terms = [(whole(4), 2, whole(3, 7), whole(1, 9), whole(2, 12), whole(3)) for _ in range(tasks)]
    return with_crews(on_a_line(whole(4, size=workers), terms), seed, skills="", shifts=False)


def by_ids(instance, task_rows):
    return {instance.workers.id[w]: instance.tasks.id[task] for w, task in enumerate(task_rows) if task >= 0}
