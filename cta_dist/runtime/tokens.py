"""The token: a numbered, exclusive lease on a scope, which one commit ends. Disjoint ones coexist."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from cta_dist.model.arrays import Ints

Content = TypeVar("Content")

_FREE = 0


class Refused(Exception):
    """A token or a commit was refused, and nothing changed."""


class Token(NamedTuple, Generic[Content]):
    number: int
    content: Content  # what its holder needs to know


class Commit(NamedTuple, Generic[Content]):
    number: int  # of its token
    content: Content  # what the holder did


class Tokens:
    """The live tokens of one restart. A scope lists numbers below `size`, such as those of tasks."""

    def __init__(self, size: int, last_number: int = 0) -> None:
        self.last_number = last_number
        self._holder = np.full(size, _FREE)
        self._scopes: dict[int, Ints] = {}

    def grant(self, scope: Ints, content: Content) -> Token[Content]:
        if self._scopes and self._holder.take(scope).any():
            raise Refused("its scope is leased")
        number = self.next_number()
        self._holder.put(scope, number)
        self._scopes[number] = scope
        return Token(number, content)

    def next_number(self) -> int:
        self.last_number += 1
        return self.last_number

    def check(self, commit: Commit, touched: Ints) -> None:
        """Refuse a commit that is stale or repeated, or touches anything beyond its token's scope."""
        if commit.number not in self._scopes:
            raise Refused("its token is stale")
        exists = (touched >= 0) & (touched < len(self._holder))
        if not exists.all() or (self._holder.take(touched) != commit.number).any():
            raise Refused("a change is out of its token's scope")

    def end(self, commit: Commit) -> None:
        self._holder.put(self._scopes.pop(commit.number), _FREE)
