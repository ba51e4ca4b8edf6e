"""How a restart spends its steps or its time: on cycles of cooling, and last on shortening travel."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

_SHORTENING_SHARE = 0.05
_STEPS_PER_TOKEN, _SECONDS_PER_TOKEN = 15_000, 1.5  # at most, so that a restart can pause
_LEAST_ROUNDS = 16  # with several regions, since a crew on a border waits for the next cut
_FIRST_SHARE = 0.02  # of a time limit; it measures the speed
_STEPS_PER_CYCLE = 30  # times the square of the tasks


class Limits(NamedTuple):
    tasks: int
    regions: int
    steps: int
    is_open_ended: bool  # `steps` count only once every reward is earned; until then, the time does


@dataclass(frozen=True)
class Pace:
    progress: float = 0.0  # the restart is finished at 1
    shortening_from: float = 1 - _SHORTENING_SHARE
    cycles: int = 0  # 0 until the speed is known
    steps: int = 0
    steps_per_second: float = 0.0
    cores: float = 1.0  # how many tokens were played at once


class Effort(NamedTuple):
    """Of one round, or of one token in it. It ends with its steps or its seconds, whichever run out first."""

    before: Pace
    goal: float  # the progress after it
    steps: float
    seconds: float
    cooling: tuple[float, float]  # from and to; each cycle cools from one whole number to the next
    shortens_travel: bool  # and gives up no reward

    def share_of(self, steps: float, seconds: float) -> "Effort":
        own = math.ceil(self.steps * steps - 1e-6) if self.steps < math.inf else math.inf
        return self._replace(steps=own, seconds=self.seconds * seconds)

    def done_after(self, steps: int, seconds: float) -> float:
        return max(steps / self.steps, seconds / self.seconds) if self.steps and self.seconds else 1.0

    def pace_after(self, done: float, steps: int, token_seconds: float, seconds: float) -> Pace:
        pace = self.before
        progress = self.goal if done >= 1 else pace.progress + done * (self.goal - pace.progress)
        pace = replace(pace, progress=progress, steps=pace.steps + steps)
        return (
            replace(pace, steps_per_second=steps / seconds, cores=max(token_seconds / seconds, 1.0))
            if steps
            else pace
        )


def next_round(pace: Pace, limits: Limits, has_all: bool, seconds_left: float) -> Effort:
    """What is left of the time is spread anew over what is left to do, so no error adds up."""
    if seconds_left <= 0:
        return Effort(pace, 1.0, 0, 0.0, (0.0, 0.0), shortens_travel=bool(pace.steps))
    whole_seconds = seconds_left / (1 - pace.progress)
    whole_steps = math.inf if limits.is_open_ended and not has_all else limits.steps
    if not pace.cycles and (pace.steps or seconds_left == math.inf):
        # A small day gains more from heating up again than from cooling more slowly.
        steps = min(whole_steps, pace.steps_per_second * whole_seconds if pace.steps else math.inf)
        pace = replace(pace, cycles=max(1, int(steps / (_STEPS_PER_CYCLE * max(limits.tasks, 4) ** 2))))
    if has_all:
        pace = replace(pace, shortening_from=min(pace.shortening_from, pace.progress))
    is_shortening = pace.progress >= pace.shortening_from
    first, end = (pace.shortening_from, 1.0) if is_shortening else (0.0, pace.shortening_from)

    shares = [_STEPS_PER_TOKEN * limits.regions / whole_steps if 0 < whole_steps < math.inf else 1.0]
    shares += [1 / _LEAST_ROUNDS] * (limits.regions > 1 and whole_steps > 0)
    if seconds_left < math.inf:
        shares += [
            _SECONDS_PER_TOKEN * limits.regions / whole_seconds,
            1.0 if pace.progress else _FIRST_SHARE,
        ]
    goal = min(pace.progress + min(shares), end)
    share, rate = goal - pace.progress, (1 if is_shortening else pace.cycles or 1) / (end - first)
    cooling = (pace.progress - first) * rate, (goal - first) * rate
    return Effort(pace, goal, share * whole_steps, share * whole_seconds, cooling, is_shortening)
