"""The course of a game that need not converge: other policies, stale views, no token, selfish utility."""

import hashlib
from collections.abc import Callable

from cta_dist.methods.budget import Budget
from cta_dist.methods.plans import ConvergentPlan
from cta_dist.model.arrays import Ints
from cta_dist.model.result import Stop
from cta_dist.protocol.messages import Step, Tally
from cta_dist.protocol.position import Position
from cta_dist.protocol.setup import Setup


class FreePlan(ConvergentPlan):
    """Start; rounds through the policies until they settle, cycle or reach a limit; release."""

    def __init__(self, setup: Setup, budget: Budget) -> None:
        super().__init__(setup, budget, None)
        self._annealing_stint = 1

    def next_step(self, position: Position, tally: Tally, task_of: Callable[[], Ints]) -> Step | None:
        assert position.step is not None
        if position.step.kind == "release":
            return None
        position.history = [*position.history, task_of()][-self._options.lag - 1 :]
        if not position.searching:
            position.stop = self._reason_to_stop(position, tally)
        elif search := self._search_step(position):
            return Step("choose", search.round, 1, search.temperatures)
        position.searching = False
        if position.stop:
            position.history, position.visited = [], []
            return Step("release", position.rounds)
        return Step("choose", position.rounds + 1, 1)

    def seconds_left(self, position: Position) -> float:
        return self._budget.seconds_left

    def stale_view(self, position: Position) -> Ints | None:
        """The state before the round `lag` rounds ago; with the token off and no lag, before this one."""
        return position.history[0] if self._options.lag or self._options.token == "off" else None

    def _reason_to_stop(self, position: Position, tally: Tally) -> Stop | None:
        if self._budget.seconds_left <= 0:
            return "time limit"
        moved = any(tally.updates)
        position.quiet_rounds = 0 if moved or tally.used_chance else position.quiet_rounds + 1
        if position.quiet_rounds > self._options.lag:  # so the last round saw the truth, and still stayed
            return "converged"
        if tally.used_chance or self._options.order == "random":
            position.visited = []  # a repeat after chance has played does not imply another
        elif moved:
            digest = hashlib.sha256(b"".join(state.tobytes() for state in position.history)).digest()[:16]
            if digest in position.visited:
                return "cycle"
            position.visited.append(digest)
        return "round limit" if position.rounds >= self._search_rounds + self._options.max_rounds else None
