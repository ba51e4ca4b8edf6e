"""The worker agents of one actor. They keep nothing that a fresh token cannot give them again."""

from typing import Any

import numpy as np

from cta_dist.game.demand import Bench
from cta_dist.game.prices import count_demand, profit_bounds
from cta_dist.model.board import Board
from cta_dist.protocol.messages import End, Play, Quote, Token
from cta_dist.protocol.patch import Patch, View
from cta_dist.protocol.service import Service
from cta_dist.protocol.wire import decode, encode


class Agents(Service):
    def __init__(self, patches: dict[int, Patch], market: Board | None = None) -> None:
        """`patches` are by group. `market` holds the tasks of these regions with all their candidates."""
        self._patches, self._market = patches, market
        self._views: dict[int, dict[int, View]] = {}

    def answer(self, request: Play | Quote | End) -> Any:
        match request:
            case Play():
                commits = {group: self._play(decode(token)) for group, token in request.tokens.items()}
                return {group: commit for group, commit in commits.items() if commit}
            case Quote():
                return self._quote(request)
            case End():
                self._views.pop(request.game, None)

    def _play(self, token: Token) -> bytes | None:
        """The encoded commit; or None for changes to a view that these agents never had."""
        patch, views = self._patches[token.group], self._views.setdefault(token.game, {})
        if token.fresh:
            views[token.group] = patch.empty_view(token.prices)
        return encode(patch.play(token, views[token.group])) if token.group in views else None

    def _quote(self, quote: Quote) -> np.ndarray:
        assert self._market is not None
        bench = Bench.for_board(self._market)
        if quote.prove:
            return profit_bounds(self._market, quote.prices, bench)
        demand = np.zeros(len(quote.prices), np.int32)
        count_demand(self._market, quote.prices, bench, demand)
        return demand
