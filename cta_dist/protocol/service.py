"""What the coordinator and the agents have in common: bytes in, bytes out."""

import time
from typing import Any

from cta_dist.protocol.wire import decode, encode


class Service:
    def handle(self, request: bytes) -> bytes:
        """Answer a request, and say how much processor time that took."""
        started = time.thread_time()
        answer = self.answer(decode(request))
        return encode([answer, time.thread_time() - started])

    def answer(self, request: Any) -> Any:
        raise NotImplementedError
