"""Maximum-weight bipartite matching by shortest augmenting paths, from any starting prices.

SciPy's and OR-Tools' solvers neither start from prices nor give them back, and `guided` needs both.
"""

from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Flags, Floats, Ints
from cta_dist.model.board import group_by, owners

SINGLE = -1
_BIDS_PER_NODE = 200  # past this it is a price war, which a search ends in one step


class Side(NamedTuple):
    """The nodes of one side. At the optimum an edge's two prices cover its weight, exactly so if it is in
    the matching, and a single node's price is 0."""

    start: Ints
    other: Ints
    weight: Floats
    price: Floats
    mate: Ints


class _Search(NamedTuple):
    """Dijkstra's state, by node of the other side."""

    distance: Floats
    parent: Ints
    reached: Ints
    level: Ints  # a queue of the nodes that are no farther than the last one taken
    heap_node: Ints
    heap_key: Floats


class Edges(NamedTuple):
    """A bipartite graph, by its left nodes."""

    start: Ints  # a node's edges are [start[n], start[n + 1])
    other: Ints
    weight: Floats

    def where(self, kept: Flags) -> "Edges":
        return Edges(np.append(0, np.cumsum(kept))[self.start], self.other[kept], self.weight[kept])

    def covering_prices(self, prices: Floats) -> Floats:
        """The least prices of the left nodes that, with these of the right, cover every edge."""
        covering = np.zeros(len(self.start) - 1)
        np.maximum.at(covering, owners(self.start), self.weight - prices[self.other])
        return covering


def best_matching(edges: Edges, prices: Floats, error: float = 0.0) -> tuple[Side, Side]:
    """Both sides of the best matching, or of one within `error` an edge of it, which is far quicker.

    The nearer `prices` are to the right side's last, the less work.
    """
    start, other, weight = edges
    mates = (np.full(count, SINGLE, np.int32) for count in (len(start) - 1, len(prices)))
    left = Side(*edges, edges.covering_prices(prices), next(mates))
    right = Side(*group_by(other, len(prices), owners(start), weight), prices.copy(), next(mates))
    room = max(len(prices), len(start))
    slack = 1e-14 * weight.max(initial=0.0)
    parent, reached, level = np.empty((3, room), np.int32)
    heap = np.empty(len(other) + 1, np.int32), np.empty(len(other) + 1)
    search = _Search(np.full(room, np.inf), parent, reached, level, *heap)
    # Searches from one side leave no node of the other single, so one pass from each is enough.
    for near, far in ((left, right), (right, left)):
        _bid(near, far, _singles(near), error, _BIDS_PER_NODE * len(near.price) if error else 0)
        _augment_all(near, far, _singles(near), search, slack)
    return left, right


def _singles(side: Side) -> Ints:
    """The dearest first. Ties go in random order: by place, the last would find all near them taken."""
    nodes = np.random.default_rng(0).permutation(np.flatnonzero((side.mate == SINGLE) & (side.price > 0)))
    return nodes[np.argsort(-side.price[nodes], kind="stable")]


@kernel
def _bid(near: Side, far: Side, bidders: Ints, increment: float, bids: int) -> None:
    """Bertsekas's auction: take the best, and raise its price until the second best is a little better."""
    waiting = len(bidders)
    while waiting and bids > 0:
        outbid = 0
        bids -= waiting
        for turn in range(waiting):
            node = bidders[turn]
            best = 0.0
            second = 0.0
            choice = SINGLE
            for edge in range(near.start[node], near.start[node + 1]):
                value = near.weight[edge] - far.price[near.other[edge]]
                second = max(second, min(best, value))
                choice = near.other[edge] if value > best else choice
                best = max(best, value)
            near.price[node] = max(0.0, second - increment)
            if choice != SINGLE:
                far.price[choice] += best - near.price[node]
                loser = far.mate[choice]
                far.mate[choice] = node
                near.mate[node] = choice
                if loser != SINGLE:
                    near.mate[loser] = SINGLE
                    bidders[outbid] = loser
                    outbid += 1
                    near.price[loser] += increment
        waiting = outbid


@kernel
def _augment_all(near: Side, far: Side, roots: Ints, search: _Search, slack: float) -> None:
    """Match each root, or bring its price to 0. A path ends at a single node, or at one priced down to 0."""
    distance = search.distance
    parent = search.parent
    for root in roots:
        node = root
        length = 0.0
        reached = 0
        heaped = 0
        head = 0
        tail = 0
        shortest = near.price[root]
        end = SINGLE
        while True:
            for edge in range(near.start[node], near.start[node + 1]):
                other = near.other[edge]
                step = near.price[node] + far.price[other] - near.weight[edge]
                through = length + step if step > slack else length
                if through < distance[other] and through < shortest:
                    if distance[other] == np.inf:
                        search.reached[reached] = other
                        reached += 1
                    distance[other] = through
                    parent[other] = node
                    # Going on to its mate, and leaving that single, costs the mate's price.
                    whole = through + (0.0 if far.mate[other] == SINGLE else near.price[far.mate[other]])
                    if whole < shortest:
                        shortest = whole
                        end = other
                    if through == length:
                        search.level[tail] = other
                        tail += 1
                    else:
                        heaped = _push(search, heaped, other, through)
            while heaped and search.heap_key[0] > distance[search.heap_node[0]]:  # superseded
                heaped = _pop(search, heaped)
            if head < tail:
                other = search.level[head]
                head += 1
            elif heaped:
                other = search.heap_node[0]
                heaped = _pop(search, heaped)
            else:
                break
            node = far.mate[other]
            length = distance[other]
            if length >= shortest:
                break
        near.price[root] -= shortest
        for other in search.reached[:reached]:
            if distance[other] < shortest:
                far.price[other] += shortest - distance[other]
                mate = far.mate[other]
                near.price[mate] = max(0.0, near.price[mate] - (shortest - distance[other]))
            distance[other] = np.inf
        if end != SINGLE and far.mate[end] != SINGLE:
            near.price[far.mate[end]] = 0.0
            near.mate[far.mate[end]] = SINGLE
        while end != SINGLE:
            node = parent[end]
            far.mate[end], near.mate[node], end = node, end, near.mate[node]


@inline_kernel
def _push(search: _Search, size: int, node: int, key: float) -> int:
    place = size
    while place and search.heap_key[(place - 1) // 2] > key:
        above = (place - 1) // 2
        search.heap_node[place], search.heap_key[place] = search.heap_node[above], search.heap_key[above]
        place = above
    search.heap_node[place] = node
    search.heap_key[place] = key
    return size + 1


@inline_kernel
def _pop(search: _Search, size: int) -> int:
    size -= 1
    place = 0
    node = search.heap_node[size]
    key = search.heap_key[size]
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += search.heap_key[below + 1] < search.heap_key[below]
        if search.heap_key[below] >= key:
            break
        search.heap_node[place], search.heap_key[place] = search.heap_node[below], search.heap_key[below]
        place = below
    search.heap_node[place] = node
    search.heap_key[place] = key
    return size
