"""Independent runs in parallel, as Ray tasks of one processor each."""

import sys
import time
from collections.abc import Generator, Iterable
from itertools import islice
from typing import Any

import ray

from cta_actors.calls import ActorLost, finished, result_of, submit
from cta_actors.head import POLL_SECONDS, ask_head, clean_up
from cta_actors.nodes import Nodes, start_timeout
from cta_actors.packing import Packed, pack, unpack
from cta_dist.errors import ClusterError
from cta_dist.runtime.calls import Reply
from cta_dist.runtime.engine import WholeRun

_QUEUED_PER_CPU = 2  # enough to keep each busy, without all the runs' data in the object store at once
_RETRIES = 3


def run_as_tasks(
    runs: Iterable[WholeRun[Reply]], nodes: Nodes, jobs: int | None
) -> Generator[Reply, None, None]:
    """Yield each run's reply as it ends. A run whose process or node dies is done again."""
    task = ray.remote(num_cpus=1, max_retries=_RETRIES)(_run)
    waiting = iter(runs)
    first = ask_head(lambda: task.remote(pack(_nothing)))
    running: list[Any] = [first]
    waiting_since = began_at = time.monotonic()
    try:
        while running:
            health = nodes.health()
            now = time.monotonic()
            if not health.healthy:
                waiting_since = now
            nodes.check_hope(health, began_at)
            if first in running and now - waiting_since > (seconds := start_timeout(nodes.timeout)):
                raise ClusterError(
                    f"the Ray cluster had no free CPU within {seconds:g} s. Check it with "
                    "`ray status`, or wait longer with --cluster-timeout"
                )
            for reference in finished(running, POLL_SECONDS):
                running.remove(reference)
                if reference != first:
                    yield result_of(reference, 0)
            if first not in running:
                room = min(_QUEUED_PER_CPU * max(1, health.total_cpus), jobs or sys.maxsize) - len(running)
                running += [submit(task, pack(run)) for run in islice(waiting, max(0, room))]
    except (ActorLost, ClusterError) as error:
        raise ClusterError(f"a run failed on Ray; finished runs are kept. {error}") from error
    finally:
        clean_up(lambda: [ray.cancel(reference, force=True) for reference in running])


def _run(run: Packed) -> Any:
    return unpack(run)(1)


def _nothing(cores: int) -> None:
    """It shows whether the cluster has a CPU to offer."""
