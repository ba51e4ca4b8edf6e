"""Where restarts that share make one common state from theirs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Generic, TypeVar

State = TypeVar("State")
Fuse = Callable[[State, State], State]  # the first is of the lower restarts, and lends the result its number
Block = tuple[int, int]  # of restarts: the first, and how many, which is a power of two that divides it


@dataclass
class Meeting(Generic[State]):
    """States are fused pairwise, in a binary tree over the restarts' numbers, as soon as both are there.

    So the outcome does not depend on who played what, or when, and nobody holds many states at once.
    """

    fused: dict[Block, State] = field(default_factory=dict)

    def add(self, block: Block, state: State, fuse: Fuse[State]) -> None:
        first, size = block
        while (other := self.fused.pop((first ^ size, size), None)) is not None:
            state = fuse(other, state) if first & size else fuse(state, other)
            first &= ~size
            size *= 2
        self.fused[first, size] = state

    def restarts(self) -> set[int]:
        """Those that have come."""
        return {restart for first, size in self.fused for restart in range(first, first + size)}

    def close(self, fuse: Fuse[State]) -> State:
        """The common state of those that have come."""
        return reduce(fuse, [self.fused.pop(block) for block in sorted(self.fused)])
