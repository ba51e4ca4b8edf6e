"""Real failures at exact points: a service that kills or stalls the actor it runs in."""

import os
import signal
import time
from dataclasses import dataclass

from cta_dist.protocol.wire import decode


@dataclass
class Fault:
    role: str
    request: str  # strikes at the `count`-th request of this type
    count: int
    action: str  # "die", "die after applying", or "hang"
    until: object = None  # a hang ends when this file appears
    service: object = None

    def handle(self, data):
        request = decode(data)
        request = request[-1] if isinstance(request, list) else request
        is_match = type(request).__name__ == self.request and getattr(request, "commits", True)
        self.count -= bool(is_match)
        strikes = is_match and self.count == 0
        if strikes and self.action == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        answer = self.service.handle(data)
        if strikes and self.action == "hang":
            while not os.path.exists(self.until):
                time.sleep(0.02)
        elif strikes:
            os.kill(os.getpid(), signal.SIGKILL)
        return answer


class Faulty:
    """An engine whose first actor in the fault's role has that fault."""

    def __init__(self, engine, fault, lease_seconds=60.0):
        self.engine, self.fault, self.lease_seconds, self.armed = engine, fault, lease_seconds, True

    def __getattr__(self, name):
        return getattr(self.engine, name)

    def hire(self, roles, warm_up):
        hosts = self.engine.hire(roles, warm_up)
        if self.armed:
            self.armed, self.victim = False, hosts[roles.index(self.fault.role)]
            self.victim.install = self._install
        elif self.fault.action == "hang":  # the lease has expired: now let the late commit come
            self.fault.until.touch()
            self.victim.call("ping").get(60)
        return hosts

    def _install(self, service):
        del self.victim.install
        self.fault.service = service
        return self.victim.install(self.fault)
