"""The worker agents of one actor. They keep nothing that a fresh token cannot give them again."""

import time
from typing import Any

from cta_dist.protocol.market import Market
from cta_dist.protocol.messages import Play, Quote, Token
from cta_dist.protocol.patch import Patch, View
from cta_dist.protocol.service import Service
from cta_dist.protocol.wire import decode, encode


class Agents(Service):
    def __init__(self, patches: dict[int, Patch], markets: dict[int, Market]) -> None:
        """`patches` are by group, and `markets` by district."""
        self._patches, self._markets = patches, markets
        self._views: dict[int, dict[int, View]] = {}

    def answer(self, request: Play | Quote) -> Any:
        if isinstance(request, Quote):
            return {key: self._markets[key].answer(request, prices) for key, prices in request.prices.items()}
        self._views = {game: views for game, views in self._views.items() if game not in request.finished}
        arrived = time.monotonic()
        commits = {group: self._play(decode(token), arrived) for group, token in request.tokens.items()}
        return {group: commit for group, commit in commits.items() if commit}

    def _play(self, token: Token, arrived: float) -> bytes | None:
        """The encoded commit; or None for changes to a view that these agents never had."""
        token.seconds_left -= time.monotonic() - arrived  # it waited behind this actor's other tokens
        patch, views = self._patches[token.group], self._views.setdefault(token.game, {})
        if token.fresh:
            views[token.group] = patch.empty_view(token.prices)
        return encode(patch.play(token, views[token.group])) if token.group in views else None
