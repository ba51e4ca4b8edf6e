"""The paper's optimal baseline: minimal coalitions (Definition 5), then a tree decomposition's optimum."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial, reduce
from itertools import combinations, pairwise
from operator import or_
from typing import Any

import networkx as nx
import numpy as np
from networkx.algorithms.approximation import treewidth_min_degree

from cta_dist.answers.answer import Answer
from cta_dist.errors import InputError
from cta_dist.model.arrays import IDLE
from cta_dist.model.problem import Problem
from cta_dist.options.solve import Options
from cta_dist.pricing.enumeration import minimal_coalitions
from cta_dist.pricing.settling import settled
from cta_dist.progress import Progress
from cta_dist.runtime.background import GivenUp, awaited
from cta_dist.runtime.budget import Budget

_WORK_PER_COALITION = 100  # table entries that may be tried, for each coalition that the limit allows

Choice = tuple[frozenset[int], float]  # members and reward
# For each set of busy workers whom later tasks may want: the best reward, and nested tuples of its choices.
Table = dict[int, tuple[float, Any]]


def improve(problem: Problem, answer: Answer, options: Options, budget: Budget, progress: Progress) -> None:
    """There is no assignment before the end, so an interrupt leaves none, and raises `KeyboardInterrupt`."""

    def should_stop() -> bool:
        return budget.interrupted

    board = problem.board
    tolerance = problem.instance.tolerance
    no_prices = np.zeros(board.worker_count)
    floors = np.zeros(board.task_count)
    listing = partial(minimal_coalitions, board, no_prices, floors, options.max_coalitions, tolerance)
    listed = awaited(listing, should_stop)
    if listed is None:
        raise _refusal(
            f"there are more than {options.max_coalitions:,} minimal coalitions (--max-coalitions)"
        )
    choices: dict[int, list[Choice]] = defaultdict(list)
    tasks_of: dict[int, set[int]] = defaultdict(set)
    for task, reward, span in zip(
        listed.task.tolist(), listed.reward.tolist(), pairwise(listed.start), strict=True
    ):
        choices[task].append((frozenset(listed.member[slice(*span)].tolist()), reward))
        for worker in choices[task][-1][0]:
            tasks_of[worker].add(task)
    program = _Program(choices, tasks_of, options.max_coalitions * _WORK_PER_COALITION, should_stop)
    task_of = np.full(board.worker_count, IDLE, np.int32)
    optimum = 0.0
    for tree in awaited(partial(_decompositions, tasks_of, options.max_width), should_stop):
        reward, nested = program.best_choices(tree)
        optimum = optimum + reward
        pending = [nested]
        while pending:
            match pending.pop():
                case (int(task), frozenset(members)):
                    task_of[list(members)] = task
                case (left, right):
                    pending += [left, right]
    answer.assignment = problem.to_rows(settled(board, task_of, tolerance))
    answer.solver_bound = optimum


def _decompositions(tasks_of: dict[int, set[int]], max_width: int) -> list[nx.Graph]:
    """A tree of bags for each connected part of the graph of tasks that share workers."""
    too_wide = _refusal(f"the tree decomposition is wider than {max_width} (--max-width)")
    if any(len(tasks) - 1 > max_width for tasks in tasks_of.values()):
        raise too_wide
    graph = nx.Graph(pair for tasks in tasks_of.values() for pair in combinations(tasks, 2))
    graph.add_nodes_from(task for tasks in tasks_of.values() for task in tasks)
    if len(nx.k_core(graph, max_width + 1)):  # a quick lower bound on the width
        raise too_wide
    trees = []
    for part in nx.connected_components(graph):
        width, tree = treewidth_min_degree(graph.subgraph(part).copy())
        if width > max_width:
            raise too_wide
        trees.append(tree)
    return trees


class _Program:
    """Decides each task at the highest bag that holds it. Sets of workers are bit masks."""

    def __init__(
        self,
        choices: dict[int, list[Choice]],
        tasks_of: dict[int, set[int]],
        work: int,
        should_stop: Callable[[], bool],
    ) -> None:
        self._choices = choices
        self._tasks_of = tasks_of
        self._work_left = work
        self._should_stop = should_stop

    def best_choices(self, tree: nx.Graph) -> tuple[float, Any]:
        root = next(iter(tree))
        parent = dict(nx.bfs_predecessors(tree, root))
        tasks = set().union(*tree)
        workers = {worker for task in tasks for members, _ in self._choices[task] for worker in members}
        self._bit = {worker: 1 << number for number, worker in enumerate(workers)}
        wanted = {
            task: self._mask(set().union(*(members for members, _ in self._choices[task]))) for task in tasks
        }
        tables: dict[frozenset[int], Table] = defaultdict(lambda: {0: (0.0, None)})
        for bag in nx.dfs_postorder_nodes(tree, root):
            table = tables.pop(bag, {0: (0.0, None)})
            undecided = set(bag)
            for task in sorted(bag - parent.get(bag, frozenset())):
                undecided.remove(task)
                table = self._combine(
                    table, self._options(task), _union(wanted[other] for other in undecided)
                )
            if bag == root:
                break
            tables[parent[bag]] = self._combine(tables[parent[bag]], table, -1)
        return table[0]

    def _mask(self, workers: set[int] | frozenset[int]) -> int:
        """Those of `workers` who serve more than one task: the others never clash."""
        return _union(self._bit[worker] for worker in workers if len(self._tasks_of[worker]) > 1)

    def _options(self, task: int) -> Table:
        table: Table = {0: (0.0, None)}
        for members, reward in sorted(self._choices[task], key=lambda choice: choice[1]):
            table[self._mask(members)] = (reward, (task, members))
        return table

    def _combine(self, left: Table, right: Table, remembered: int) -> Table:
        self._work_left -= len(left) * len(right)
        if self._work_left < 0:
            raise _refusal(f"its tables pass {_WORK_PER_COALITION} entries for each of --max-coalitions")
        table: Table = {}
        for left_busy, (left_reward, left_choices) in left.items():
            if self._should_stop():
                raise GivenUp
            for right_busy, (right_reward, right_choices) in right.items():
                if not left_busy & right_busy:
                    busy = (left_busy | right_busy) & remembered
                    reward = left_reward + right_reward
                    if busy not in table or reward > table[busy][0]:
                        table[busy] = (reward, (left_choices, right_choices))
        return table


def _union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def _refusal(cause: str) -> InputError:
    return InputError(f"this instance is too large for ota: {cause}. Use --method exact")
