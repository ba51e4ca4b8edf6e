"""The coordinator: holds the coalitions of every game in play, and issues the tokens."""

from typing import Any

import numpy as np

from cta_dist.game.chance import stream_of
from cta_dist.game.moves import MoveLog
from cta_dist.game.staffing import open_tasks, random_start, release_redundant
from cta_dist.model.arrays import Ints
from cta_dist.model.board import Board
from cta_dist.protocol.ledger import Ledger
from cta_dist.protocol.messages import Exchange, Moves, Outcome, Pass, Receipt, Snapshot, Tally
from cta_dist.protocol.rules import Rules
from cta_dist.protocol.schedule import Group
from cta_dist.protocol.service import Service
from cta_dist.protocol.wire import decode, encode

COORDINATOR = -1  # stands for the group, and the region, of its own passes


class Coordinator(Service):
    """Answers None about a game that it does not know, which tells the driver that it was replaced."""

    def __init__(self, board: Board, tasks_in_input_order: Ints, groups: list[Group], rules: Rules) -> None:
        self._board, self._input_order, self._groups, self._rules = board, tasks_in_input_order, groups, rules
        self._ledgers: dict[int, Ledger] = {}

    def answer(self, requests: list[Any]) -> Any:
        """Answer one request, which a `Begin` may precede."""
        *begins, request = requests
        for begin in begins:
            self._ledgers[begin.game] = Ledger(self._board, self._groups, self._rules, begin)
        ledger = self._ledgers.get(request.game)
        if ledger is None:
            return None
        receipts, tokens = [], []
        match request:
            case Exchange():
                receipts = [ledger.commit(decode(commit)) for commit in request.commits]
                tokens = ledger.grant(request.grant) if request.grant else []
            case Pass():
                receipts = [self._pass(ledger, request)]
            case Snapshot():
                if request.is_last:
                    del self._ledgers[request.game]
                return ledger.coalitions.task_of
        total = float(ledger.coalitions.reward.sum())
        return Outcome(receipts, {token.group: encode(token) for token in tokens}, total)

    def _pass(self, ledger: Ledger, request: Pass) -> Receipt:
        """Work that needs the whole board and no decision by an agent; done while no token is live."""
        board, coalitions, log = self._board, ledger.coalitions, MoveLog.with_room(self._board.worker_count)
        if request.step.kind == "start":
            unstaffed = self._input_order[coalitions.first_member[self._input_order] < 0]
            random_start(board, coalitions, log, unstaffed, stream_of(self._rules.seed, request.game, 0))
        elif request.step.kind == "release":
            release_redundant(board, coalitions, log, self._rules.tolerance)
        else:
            open_tasks(board, coalitions, log, self._rules.tolerance)
        made = log.drain()
        ledger.note_changes(made["worker"])
        receipt = Receipt(
            COORDINATOR, ledger.next_number(), None, Tally([len(made)], [made["utility"].sum()])
        )
        if self._rules.tracing:
            rounds, utility = np.full(len(made), request.step.round, np.int32), made["utility"]
            receipt.moves = Moves(
                made["worker"], made["task"], rounds, made["cause"], utility, made["origin"], utility
            )
        return receipt
