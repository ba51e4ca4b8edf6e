"""Independent jobs in parallel, as Ray tasks of one processor each."""

import sys
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, TypeVar

from cta_actors.engine import RayEngine
from cta_dist.errors import ClusterError

Answer = TypeVar("Answer")

_QUEUED_PER_CPU = 2  # enough to keep each busy, without all the jobs' data in the object store at once
_RETRIES = 3


def run_jobs(engine: RayEngine, jobs: Iterable[Callable[[], Answer]]) -> Generator[Answer, None, None]:
    """Yield each job's answer as it ends. A job whose process or node dies is run again."""
    with engine.running():
        import ray  # only now: the engine settles how Ray starts

        from cta_actors.calls import ActorLost, finished, result_of, submit
        from cta_actors.head import POLL_SECONDS, ask_head, clean_up
        from cta_actors.node_check import start_timeout
        from cta_actors.packing import pack
        from cta_actors.reservation import Reservation, usable_nodes

        task, waiting = ray.remote(num_cpus=1, max_retries=_RETRIES)(_run), iter(jobs)
        running: list[Any] = [ask_head(lambda: task.remote(pack(bool)))]

        def cpus() -> int:
            while not (nodes := usable_nodes()):
                with Reservation(1, engine.timeout, lambda _: None) as first:
                    first.nodes()  # waits for a node to come, or raises
            return max(1, int(sum(node["Resources"]["CPU"] for node in nodes.values())))

        try:
            cpus()
            if not finished(running, seconds := start_timeout(engine.timeout)):
                raise ClusterError(
                    f"the Ray cluster had no free CPU within {seconds:g} s. Check it with "
                    "`ray status`, or wait longer with --cluster-timeout"
                )
            running = []
            while True:
                room = max(0, min(_QUEUED_PER_CPU * cpus(), engine.jobs or sys.maxsize) - len(running))
                running += [submit(task, pack(job)) for job in islice(waiting, room)]
                if not running:
                    return
                for reference in finished(running, POLL_SECONDS):
                    running.remove(reference)
                    yield result_of(reference, 0)
        except (ActorLost, ClusterError) as error:
            raise ClusterError(f"a run failed on Ray; finished runs are kept. {error}") from error
        finally:
            clean_up(lambda: [ray.cancel(reference, force=True) for reference in running])


def _run(job: Any) -> Any:
    from cta_actors.packing import unpack

    return unpack(job)()
