"""GRAPE (Jang, Shin and Tsourdos, 2018): their Algorithm 1, with the distributed mutex of Algorithm 2."""

from dataclasses import dataclass
from typing import Any, ClassVar

from cta_dist.agents.policy import Option, Turn


@dataclass(frozen=True)
class GRAPE:
    """Each worker improves its place in a profile of its own, and passes that on. The most evolved prevails.

    A profile's version is the number of its changes, and a random stamp for ties. News travels from
    neighbour to neighbour, so a connected network agrees on one profile, which ends in `memory["profile"]`.

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> result = solve(generate(tasks=3, workers=6, side=3), policy=GRAPE())
    >>> result.equilibrium, len({memory["version"] for memory in result.memories.values()})
    (True, 1)
    """

    dynamics: ClassVar[dict[str, Any]] = {
        "token": "off",
        "lag": 0,
        "lag_share": 1,
        "start": "idle",
        "max_rounds": 2000,
    }

    def __call__(self, turn: Turn) -> Option:
        memory = turn.memory
        if not memory:
            memory.update(
                version=(0, 0.0), profile={}, start=_start_as_seen(turn), satisfied=False, agreed=set()
            )
        _adopt_most_evolved(turn)
        if not memory["satisfied"]:
            _evolve(turn)
        elif len(memory["agreed"]) == len(turn.neighbours):
            turn.rest()
        turn.send((memory["version"], tuple(memory["profile"]), tuple(memory["profile"].values())))
        return turn.option(memory["profile"].get(turn.worker))


def _start_as_seen(turn: Turn) -> dict[str, str]:
    """It stands in for the workers whom a profile does not list yet."""
    tasks = [option.task for option in turn.options if option.task is not None]
    return {member: task for task in tasks for member in turn.members(task)}


def _adopt_most_evolved(turn: Turn) -> None:
    memory = turn.memory
    for sender, (version, workers, tasks) in sorted(
        turn.inbox.items(), key=lambda item: item[1][0], reverse=True
    ):
        if version > memory["version"]:
            profile = dict(zip(workers, tasks, strict=True))
            memory.update(version=version, profile=profile, satisfied=False, agreed=set())
        if version == memory["version"]:
            memory["agreed"].add(sender)


def _evolve(turn: Turn) -> None:
    """Make the best response in its profile. A worker that started on a task also has that to tell."""
    memory = turn.memory
    supposed = turn.supposing(memory["start"] | memory["profile"])
    if supposed.improving or supposed.current.task != memory["profile"].get(turn.worker):
        memory["profile"][turn.worker] = supposed.best.task
        memory.update(version=(memory["version"][0] + 1, turn.random.random()), agreed=set())
    memory["satisfied"] = True
