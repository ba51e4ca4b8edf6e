"""The messages that policies send to their neighbours, and get a round later."""

from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np

from cta_dist.agents.network import Network, is_lost, neighbours_of
from cta_dist.errors import InputError
from cta_dist.model.arrays import Ints, Texts

EVERYONE = -1
Letters = dict[int, dict[int, Any]]  # by the sender's input row, and then by the receiver's or EVERYONE

_UNCHANGING = frozenset({type(None), bool, int, float, str, bytes})
_OWN_STREAM = 0x2545F4914F6CDD1D  # so that a message and an announcement are lost independently


class Post:
    """For one group in one round. Workers are in the board's numbering.

    Sender and receivers each have a message of their own, as they would in different processes.
    """

    def __init__(
        self, network: Network, rows: Ints, ids: Texts, arrived: Letters, loss: float, stream: int
    ) -> None:
        self.arrived = arrived
        self.sent: Letters = {}
        self.copies = 0  # that were sent, lost or not
        self._network = network
        self._rows = rows
        self._ids = ids
        self._loss = loss
        self._stream = stream ^ _OWN_STREAM
        self._neighbours: dict[int, dict[str, int]] = {}  # of the worker whose turn it is

    def neighbours(self, worker: int) -> dict[str, int]:
        """Their input rows, rising, by id."""
        if worker not in self._neighbours:
            others = neighbours_of(self._network, worker)
            others = others[np.argsort(self._rows[others])]
            self._neighbours = {
                worker: dict(zip(self._ids[others].tolist(), self._rows[others].tolist(), strict=True))
            }
        return self._neighbours[worker]

    def send(self, worker: int, message: Any, to: str | None) -> None:
        receiver = EVERYONE if to is None else self.neighbours(worker).get(to)
        if receiver is None:
            raise InputError(f"{to!r} is not among turn.neighbours")
        letters = self.sent.setdefault(int(self._rows[worker]), {})
        if letters and (receiver == EVERYONE or EVERYONE in letters or receiver in letters):
            raise InputError("a neighbour takes one message a turn from each sender; send a tuple of several")
        letters[receiver] = message if _never_changes(message) else deepcopy(message)
        self.copies += int(self._network.degree[worker]) if to is None else 1

    def inbox(self, worker: int) -> dict[str, Any]:
        own_row = int(self._rows[worker])
        inbox = {}
        for name, row in self.neighbours(worker).items() if self.arrived else ():
            letters = self.arrived.get(row, {})
            address = own_row if own_row in letters else EVERYONE
            if address in letters and not is_lost(self._stream, own_row, row, self._loss):
                inbox[name] = letters[address] if row in self._need_no_copy else deepcopy(letters[address])
        return inbox

    @cached_property
    def _need_no_copy(self) -> set[int]:
        return {row for row, letters in self.arrived.items() if all(map(_never_changes, letters.values()))}


def _never_changes(message: Any) -> bool:
    if type(message) not in (tuple, frozenset):
        return type(message) in _UNCHANGING
    return _UNCHANGING.issuperset(map(type, message)) or all(map(_never_changes, message))
