"""The replicas of one run on Ray. They come and go with the demand and the cluster, and any runs any job.

A job's arguments decide its reply, so recovery is repetition: end the failed replica, and run the job again.
"""

import math
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from cta_actors.actors import ActorFailed
from cta_actors.nodes import Nodes, start_timeout
from cta_actors.packing import pack
from cta_actors.pool import ActorPool
from cta_actors.replica import Replica
from cta_actors.reservation import Cpu, Reservation
from cta_dist.answers.result import Traffic
from cta_dist.errors import ClusterError
from cta_dist.runtime.calls import Job, Reply, Watch, sum_of
from cta_dist.runtime.engine import Work

MOST_FAILURES = 10  # in a row, of one job or of starting a replica
_MOST_STARTS_AT_ONCE = 32
_STEADY_SECONDS = 1.0  # between looks at the cluster
_WAITING_SECONDS = 0.2  # the same at most, while CPUs are being granted
_WIDENING_SECONDS = 2.0  # for which CPUs must have been spare, since a wider replica loads its shards anew
_WIDENING_GAIN = 0.8  # its busiest actor has at most this share of the regions that the old one's has


class RayDeployment:
    is_serial = False

    def __init__(
        self,
        work: Work,
        pool: ActorPool,
        nodes: Nodes,
        reservation: Reservation,
        lease: float,
        jobs: int | None,
    ) -> None:
        self.traffic = Traffic()
        self.demand = work.restarts
        self._work = work
        self._pool = pool
        self._nodes = nodes
        self._reservation = reservation
        self._lease = lease
        self._most_cpus = jobs or math.inf
        self._regions = work.parts.count(0)
        self._threads = ThreadPoolExecutor(1 + _MOST_STARTS_AT_ONCE)
        self._must_adjust = threading.Event()

        self._changed = threading.Condition()  # it guards all that follows
        self._replicas: list[Replica] = []  # starting, idle or busy; a retired one is not listed
        self._idle: list[Replica] = []
        self._busy: set[Replica] = set()
        self._calling = 0  # how many threads are in `run` with a replica
        self._silent: list[Cpu] = []  # whose actors did not answer
        self._spare: tuple[list[Cpu], float] = [], 0.0  # the CPUs without a replica, and since when
        self._failed_starts = 0
        self._error: BaseException | None = None  # once set, nothing more is run

    @property
    def replicas(self) -> int:
        return max(1, len(self._replicas))

    def start(self) -> None:
        """Begin to follow the cluster, and wait until one replica has its actors."""
        self._threads.submit(self._reporting_errors, self._follow_cluster)
        self._wait_for(lambda: any(replica.has_started for replica in self._replicas))

    def load(self) -> None:
        self._wait_for(lambda: self._idle)

    def run(self, job: Job[Reply], watch: Watch, *arguments: Any) -> Reply:
        request = pack((job, *arguments))
        for failures in range(MOST_FAILURES + 1):
            with self._changed:
                self._wait_for(lambda: self._idle)
                self._busy.add(replica := self._idle.pop())
                self._calling += 1
            try:
                # The lease doubles with each failure in a row, so that honest slow work gets through.
                reply, traffic = replica.call("run", self._lease * 2**failures, watch, request)
            except ActorFailed as failure:
                self._replace(replica, failure)
            else:
                self._make_idle(replica, traffic)
                return reply
            finally:
                with self._changed:
                    self._calling -= 1
                    self._changed.notify_all()
        raise _too_many_failures()

    def close(self, has_succeeded: bool) -> None:
        """A replica that is still starting is kept too, or a series of short runs would never get it."""
        self._fail(ClusterError("the run was abandoned"))
        with self._changed:
            for replica in {*self._replicas, *self._busy}:
                replica.end(is_sound=replica in self._idle or (has_succeeded and replica not in self._busy))
            # A thread that called Ray after its shutdown would start another.
            self._changed.wait_for(lambda: not self._calling)
        self._threads.shutdown(cancel_futures=True)
        self._reservation.close()

    def _follow_cluster(self) -> None:
        reservation = self._reservation
        progress = self._work.progress
        began_at = time.monotonic()
        while not self._error:
            self._must_adjust.clear()
            with self._changed:
                silent = self._silent
                self._silent = []
                in_use = {cpu for replica in self._replicas for cpu in replica.cpus}
            health = self._nodes.health(progress.note, suspects=[cpu.node for cpu in silent])
            reservation.give_back(silent)
            cpus = reservation.update(int(min(self._most_cpus, self.demand * self._regions)), in_use, health)
            progress.cpus(len(cpus))
            with self._changed:
                self._shrink(set(cpus), health.cpus)
                if reservation.is_settled:
                    self._grow([cpu for cpu in cpus if cpu.node in health.healthy])

            self._nodes.check_hope(health, began_at)
            is_steady = self._replicas and reservation.is_settled and not health.unproven
            soon = min((time.monotonic() - began_at) / 4, _WAITING_SECONDS)
            self._must_adjust.wait(_STEADY_SECONDS if is_steady else soon)

    def _shrink(self, cpus: set[Cpu], nodes: Collection[str]) -> None:
        for replica in list(self._replicas):
            if is_lost := any(cpu.node not in nodes for cpu in replica.cpus):
                self._count_recovery("a node is lost or leaving; moving its work")
            if not cpus.issuperset(replica.cpus):
                self._retire(replica, has_failed=is_lost)
        not_busy = [replica for replica in self._replicas if replica not in self._busy]
        not_busy.sort(key=lambda replica: (replica in self._idle, len(replica.cpus)))
        for replica in not_busy[: max(0, len(self._replicas) - self.demand)]:
            self._retire(replica)
            self._must_adjust.set()  # to give its CPUs back

    def _grow(self, cpus: list[Cpu]) -> None:
        """Share the spare CPUs out among new replicas; or, if no more can be used, widen the narrowest."""
        used = {cpu for replica in self._replicas for cpu in replica.cpus}
        spare = sorted((cpu for cpu in cpus if cpu not in used), key=lambda cpu: cpu.node)
        if spare != self._spare[0]:
            self._spare = spare, time.monotonic()
        most = len(self._work.parts)
        count = min(self.demand - len(self._replicas), math.ceil(len(spare) / most))
        if count > 0:
            spare = spare[: count * most]
            for number in range(count):
                self._add(spare[number * len(spare) // count : (number + 1) * len(spare) // count])
        elif spare and time.monotonic() - self._spare[1] > _WIDENING_SECONDS:
            narrow = min(self._replicas, key=lambda replica: len(replica.cpus))
            wider = [*narrow.cpus, *spare][:most]
            before, after = (math.ceil(self._regions / len(own)) for own in (narrow.cpus, wider))
            if after <= _WIDENING_GAIN * before:
                self._retire(narrow)
                self._add(wider)

    def _add(self, cpus: list[Cpu]) -> None:
        if not self._error:
            self._replicas.append(replica := Replica(self._work, cpus, self._pool))
            self._threads.submit(self._reporting_errors, self._start, replica, self._failed_starts)

    def _start(self, replica: Replica, failures: int) -> None:
        lease = self._lease * 2**failures
        try:
            replica.start(start_timeout(self._nodes.timeout), lease)
            with self._changed:
                self._changed.notify_all()
            seconds = replica.load(lease)
        except (ActorFailed, ClusterError) as failure:
            if replica not in self._replicas:  # it was retired meanwhile
                return
            if isinstance(failure, ClusterError):
                raise
            if failures == MOST_FAILURES:
                raise _too_many_failures() from None
            self._failed_starts = failures + 1
            self._replace(replica, failure)
        else:
            self._failed_starts = 0
            self._make_idle(replica, Traffic(agent_seconds=seconds))

    def _make_idle(self, replica: Replica, cost: Traffic) -> None:
        with self._changed:
            self.traffic = sum_of(self.traffic, cost)
            self._busy.discard(replica)
            if replica in self._replicas:
                self._idle.append(replica)
                self._changed.notify_all()
            else:
                replica.end(is_sound=True)

    def _retire(self, replica: Replica, has_failed: bool = False) -> None:
        """A busy one first ends its job."""
        with suppress(ValueError):
            self._replicas.remove(replica)
        if replica not in self._busy:
            replica.end(is_sound=not has_failed)
        with suppress(ValueError):
            self._idle.remove(replica)

    def _replace(self, replica: Replica, failure: ActorFailed) -> None:
        if self._error or self._work.budget.interrupted:
            raise self._error or ClusterError(f"an actor {failure.cause}")
        with self._changed:
            if replica in self._replicas:
                self._count_recovery(f"an actor ({replica.role_of(failure)}) {failure.cause}; replacing it")
            self._busy.discard(replica)
            self._retire(replica, has_failed=True)
            if failure.cause != ActorFailed.DIED:
                self._silent.append(replica.cpu_of(failure))
        self._must_adjust.set()

    def _count_recovery(self, note: str) -> None:
        self._work.progress.note(note)
        self.traffic = sum_of(self.traffic, Traffic(recoveries=1))

    def _wait_for(self, condition: Callable[[], object]) -> None:
        with self._changed:
            while not self._error and not condition():
                if self._work.budget.stop.is_overdue and not self._calling:
                    raise ClusterError("no replica is ready")
                self._changed.wait(_WAITING_SECONDS)
            if self._error:
                raise self._error

    def _reporting_errors(self, work: Callable[..., None], *arguments: Any) -> None:
        try:
            work(*arguments)
        except BaseException as error:
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        with self._changed:
            self._error = self._error or error
            self._changed.notify_all()
        self._must_adjust.set()


def _too_many_failures() -> ClusterError:
    return ClusterError(
        f"actors failed {MOST_FAILURES + 1} times in a row. Check the nodes' packages. If they run out of "
        "memory, add nodes or use more --shards; with --checkpoint, the same command resumes"
    )
