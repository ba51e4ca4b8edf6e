"""The actors of one solve: where they run, and their replacement when they fail.

A job's arguments decide its reply, so recovery is repetition: replace what was lost, and run the job again.
"""

import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from cta_actors.actors import ActorFailed, CoordinatorActor, ShardActor
from cta_actors.packing import pack
from cta_actors.pool import ActorPool
from cta_actors.replica import Replica
from cta_actors.reservation import Reservation
from cta_dist.answers.result import Traffic
from cta_dist.errors import ClusterError
from cta_dist.runtime.engine import Job, Reply, Watch, Work, sum_of

MOST_FAILURES = 10  # in a row, of one job
_LEAST_LOAD_SECONDS = 120.0
_MOST_LOADS_AT_ONCE = 32


class RayDeployment:
    """Each shard actor has a reserved CPU. With more CPUs than shards, restarts play in several replicas."""

    def __init__(self, pool: ActorPool, reservation: Reservation, workload: Work, lease: float) -> None:
        self._pool, self._reservation, self._workload, self._lease = pool, reservation, workload, lease
        self.traffic, self._lock, self._is_closed = Traffic(), threading.Lock(), False
        shards, cpus = len(workload.parts), len(reservation.nodes())
        # The parts of a region take turns, so they share a CPU, but each has an actor.
        is_split = any(workload.parts)
        self.coordinators = min(workload.restarts, -(-cpus // shards))
        shares = [len(range(number, cpus, self.coordinators)) for number in range(self.coordinators)]
        self._replicas = [Replica(shards, shards if is_split else min(shards, share)) for share in shares]

    def start(self, replicas: list[Replica] | None = None) -> None:
        """Fill the vacant positions with actors that have loaded their kernels."""
        for _ in range(MOST_FAILURES):
            with self._lock:
                self._check_open()
                vacant = [(each, place) for each in replicas or self._replicas for place in each.vacancies()]
                if not vacant:
                    return
                cpus = Counter(self._reservation.nodes())
                for replica, position in vacant:
                    kind = CoordinatorActor if position == replica.coordinator else ShardActor
                    replica.actors[position] = self._pool.take(kind, self._node_for(replica, position, cpus))
                new = {replica.actors[position]: (replica, position) for replica, position in vacant}
            if not (dead := self._pool.warm_up(list(new), self._workload.warm_up)):
                return
            for actor in dead:
                self._give_up(*new[actor])
        raise ClusterError(f"actors die as they start. Check the nodes' memory and packages. {dead[actor]}")

    def load(self) -> None:
        self._connector = pack(self._workload.connector())
        with ThreadPoolExecutor(_MOST_LOADS_AT_ONCE) as threads:
            try:
                list(threads.map(lambda replica: self._retrying(replica, bool), self._replicas))
            except BaseException:
                self.close(healthy=False)  # which ends the calls that the threads wait for
                raise

    def run(self, coordinator: int, job: Job[Reply], watch: Watch, *arguments: Any) -> Reply:
        replica, request = self._replicas[coordinator], pack((job, *arguments))
        reply, traffic = self._retrying(replica, lambda lease: replica.call("run", lease, watch, request))
        self._count(traffic)
        return reply

    def close(self, healthy: bool) -> None:
        with self._lock:
            actors = [] if self._is_closed else [a for each in self._replicas for a in each.actors.values()]
            self._is_closed = True
        for actor in actors:
            self._pool.release(actor, healthy)

    def _retrying(self, replica: Replica, work: Callable[[float], Any]) -> Any:
        """The lease doubles with each failure in a row, so that honest slow work gets through."""
        for failures in range(MOST_FAILURES + 1):
            lease = self._lease * 2**failures
            try:
                self.start([replica])
                replica.connect(
                    self._workload, self._connector, max(lease, _LEAST_LOAD_SECONDS), self._count_load
                )
                return work(lease)
            except ActorFailed as failure:
                self._check_open()
                causes = dict.fromkeys(replica.dead(), ActorFailed.DIED) | {failure.position: failure.cause}
                self._count(Traffic(recoveries=len(causes)))
                for position, cause in causes.items():
                    role = "coordinator" if position == replica.coordinator else "shard"
                    self._workload.progress.note(f"an actor ({role}) {cause}; replacing it")
                    self._give_up(replica, position)
        raise ClusterError(
            f"actors failed {MOST_FAILURES + 1} times in a row. If their nodes run out of memory, add nodes "
            "or use more --shards; with --checkpoint, the same command resumes"
        )

    def _node_for(self, replica: Replica, position: int, cpus: Counter[str]) -> str:
        """The first node with a reserved CPU to spare. A coordinator works while its shards wait."""
        if position not in replica.holders:
            return next((actor.node for actor in replica.actors.values() if actor.node in cpus), min(cpus))
        used = Counter(
            a.node for each in self._replicas for at, a in each.actors.items() if at in each.holders
        )
        return min(cpus, key=lambda node: (used[node] // cpus[node], node))

    def _give_up(self, replica: Replica, position: int) -> None:
        with self._lock:
            actor = replica.actors.pop(position)
        self._pool.release(actor, healthy=False)

    def _check_open(self) -> None:
        if self._is_closed:
            raise ClusterError("the solve was abandoned")

    def _count_load(self, seconds: float) -> None:
        self._count(Traffic(agent_seconds=seconds))

    def _count(self, traffic: Traffic) -> None:
        with self._lock:
            self.traffic = sum_of(self.traffic, traffic)
