"""Independent jobs in parallel, as Ray tasks of one processor each."""

import pickle
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, TypeVar

from cta_actors.engine import RayEngine
from cta_dist.errors import ClusterError

Answer = TypeVar("Answer")

_QUEUED_PER_CPU = 2  # enough to keep each busy, without all the jobs' data in the object store at once
_RETRIES = 3
_POLL_SECONDS = 1.0


def run_jobs(engine: RayEngine, jobs: Iterable[Callable[[], Answer]]) -> Generator[Answer, None, None]:
    """Yield each job's answer as it ends. A job whose process or node dies is run again."""
    with engine.running():
        import ray  # only now: the engine settles how Ray starts
        from ray.exceptions import RayError

        task, waiting = ray.remote(num_cpus=1, max_retries=_RETRIES)(_run), iter(jobs)
        running: list[Any] = [task.remote(pickle.dumps(bool))]
        try:
            if not ray.wait(running, timeout=engine.timeout)[0]:
                raise ClusterError(
                    f"the Ray cluster had no free CPU within {engine.timeout:g} s. Check it with "
                    "`ray status`, or wait longer with --cluster-timeout"
                )
            running = []
            while True:
                room = max(0, _QUEUED_PER_CPU * engine.cpus() - len(running))
                running += [task.remote(pickle.dumps(job)) for job in islice(waiting, room)]
                if not running:
                    return
                done, running = ray.wait(running, timeout=_POLL_SECONDS)
                yield from ray.get(done)
        except RayError as error:
            raise ClusterError(f"a run failed on Ray; finished runs are kept. {error}") from error
        finally:
            for reference in running:
                ray.cancel(reference, force=True)


def _run(job: bytes) -> Any:
    # Pickled by hand: arrays from the object store are read-only, and Numba would compile for those anew.
    return pickle.loads(job)()
