"""The assignment problem as a mixed-integer program, in two forms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, coo_array, csc_array

from cta_dist.game.coalitions import seated
from cta_dist.kernels.compiled import allocating_kernel
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints
from cta_dist.model.board import Board, owners
from cta_dist.model.reward import coalition_reward
from cta_dist.pricing.enumeration import CoalitionList

_NEGLIGIBLE = 1e-9  # of a unit of travel; HiGHS cannot tell less from 0
_ROUNDING = 2e-15  # or a steep penalty could rule out a coalition that is exactly on time


@dataclass(frozen=True)
class Program:
    """Maximize objective @ x, with row_lower <= matrix @ x <= row_upper and 0 <= x <= upper."""

    objective: Floats
    matrix: csc_array
    row_lower: Floats
    row_upper: Floats
    upper: Floats
    is_binary: Flags
    start: Floats  # a feasible x
    assignment: Callable[[Floats], Ints]  # each worker's task under x


def packing_program(board: Board, listed: CoalitionList, task_of: Ints) -> Program:
    """A binary for each listed coalition; each task and each worker at most once."""
    count = len(listed.task)
    coalition = owners(listed.start)
    by_task = _entries(1.0, listed.task, np.arange(count), (board.task_count, count))
    by_worker = _entries(1.0, listed.member, coalition, (board.worker_count, count))
    rows = board.task_count + board.worker_count
    present = np.bincount(coalition, task_of[listed.member] == listed.task[coalition], count)
    sizes = np.bincount(task_of[task_of != IDLE], minlength=board.task_count)
    start = (present == np.diff(listed.start)) & (present == sizes[listed.task])

    def assignment(x: Floats) -> Ints:
        chosen = x[coalition] > 0.5
        return _seats(board, listed.member[chosen], listed.task[coalition[chosen]])

    matrix = block_array([[by_task], [by_worker]], format="csc")
    ones = np.ones(count)
    return Program(
        listed.reward, matrix, np.zeros(rows), np.ones(rows), ones, ones > 0, start * 1.0, assignment
    )


def compact_program(board: Board, task_of: Ints) -> Program:
    """A binary a pair, a binary a (task, size), and that size's lateness.

    members = size; travel + wait <= allowance + lateness; lateness <= slack

    HiGHS's tolerances are absolute, so only travel appears here, counted from the task's nearest candidate
    and as a share of the most that can still earn. Deadlines and workloads of any size act through that.
    """
    tasks = board.task_count
    pairs = len(board.candidate)
    pair_task = owners(board.task_start)
    task, size, least, most, punctual = _useful_sizes(board)
    options = len(task)
    terms = board.terms[task]
    pair = np.arange(pairs)
    option = np.arange(options)
    limit = np.zeros(tasks)
    np.maximum.at(limit, task, most)
    unit = np.where(limit > 0, limit, 1.0)
    travel = board.candidate_travel - board.candidate_travel[board.task_start[pair_task]]
    usable = travel <= limit[pair_task]
    travel = travel * usable / unit[pair_task]
    # The lateness that even the nearest members have is taken off the size's reward.
    rate = terms["penalty_rate"] / size
    reward = terms["max_reward"] - rate * np.maximum(least - punctual, 0.0)
    slack = (most - np.clip(punctual, least, most)) / unit[task]
    slack[slack < _NEGLIGIBLE] = 0.0  # a reward that falls so steeply is a deadline
    allowance = most / unit[task] - slack

    def by_pair(values: Floats | float) -> coo_array:
        return _entries(values, pair_task, pair, (tasks, pairs))

    def by_option(values: np.ndarray | float) -> coo_array:
        return _entries(values, task, option, (tasks, options))

    def diagonal(values: Floats | float) -> coo_array:
        return _entries(values, option, option, (options, options))

    joined = task_of[board.candidate] == pair_task
    wait = _waiting(board, travel, usable, joined)
    extra = len(wait.task)
    by_extra = partial(_entries, rows=wait.task, columns=np.arange(extra), shape=(tasks, extra))
    min_crew = np.where(terms["min_crew"] > 1, terms["min_crew"], 0)
    waits = np.unique(wait.task)
    blocks = [
        [_entries(1.0, board.candidate, pair, (board.worker_count, pairs)), None, None, None],
        [None, by_option(1.0), None, None],
        [by_pair(1.0), by_option(-size), None, None],
        [None, by_option(-min_crew).tocsr()[waits], None, by_extra(~wait.is_binary).tocsr()[waits]],
        [by_pair(travel), by_option(-allowance), by_option(-1.0), by_extra(wait.time)],
        [None, diagonal(-slack), diagonal(1.0), None],
        [wait.on_pairs, None, None, wait.on_own],
    ]
    heights = [board.worker_count + tasks, tasks + len(waits), tasks + options, len(wait.row_upper)]
    chosen = np.bincount(pair_task, joined, tasks)[task] == size
    travelled = np.bincount(pair_task[joined], np.where(usable, travel, np.inf)[joined], tasks)[task]
    travelled = travelled + np.bincount(wait.task, wait.time * wait.start, tasks)[task]
    chosen &= travelled <= allowance + slack + _NEGLIGIBLE
    served = np.bincount(task, chosen, tasks) > 0
    lateness = np.clip(travelled - allowance, 0, slack) * chosen
    return Program(
        objective=np.concatenate(
            [np.zeros(pairs), reward, -rate * unit[task] * (slack > 0), np.zeros(extra)]
        ),
        matrix=block_array(blocks, format="csc"),
        row_lower=np.repeat([-np.inf, 0.0, -np.inf, -np.inf], heights),
        row_upper=np.append(np.repeat([1.0, 0.0, 0.0], heights[:3]), wait.row_upper),
        upper=np.concatenate([usable, np.ones(options), slack, np.ones(extra)]),
        is_binary=np.append(np.arange(pairs + 2 * options) < pairs + options, wait.is_binary),
        start=np.concatenate([joined & served[pair_task], chosen, lateness, wait.start & served[wait.task]]),
        assignment=lambda x: _seats(board, board.candidate[x[:pairs] > 0.5], pair_task[x[:pairs] > 0.5]),
    )


class _Waiting(NamedTuple):
    """Columns, and rows of the form on_pairs @ x + on_own @ columns <= row_upper."""

    task: Ints  # by column, as are the next three
    time: Floats  # what it adds to its task's travel
    is_binary: Flags
    start: Flags
    on_pairs: csc_array
    on_own: csc_array
    row_upper: Floats


def _waiting(board: Board, travel: Floats, usable: Flags, joined: Flags) -> _Waiting:
    """Two more columns for each usable pair of a task with a `min_crew` above 1.

    `before` is a binary, 1 from the nearest candidate up to the one whose arrival starts the work. `early` is
    member * before, and adds up to `min_crew`. Each early member is charged the start in place of its travel.
    """
    pair_task = owners(board.task_start)
    pair = np.flatnonzero(usable & (board.terms["min_crew"][pair_task] > 1))
    task = pair_task[pair]
    count = len(pair)
    min_crew = board.terms["min_crew"][task]
    row = np.arange(count)
    later = np.flatnonzero(pair > board.task_start[task])  # the usable are a task's nearest
    step = np.zeros(count)
    step[later] = travel[pair[later]] - travel[pair[later] - 1]
    member = _entries(1.0, row, pair, (count, len(travel)))
    own = _entries(1.0, row, row, (count, count))
    rise = own.tocsr()[later] - own.tocsr()[later - 1]
    ahead: Ints = np.cumsum(joined) - joined
    before = ahead[pair] - ahead[board.task_start[task]] < min_crew
    rows = block_array(
        [[-member, None, own], [None, -own, own], [member, own, -own], [None, rise, None]], format="csc"
    )
    return _Waiting(
        task=np.tile(task, 2),
        time=np.append(min_crew * step, -travel[pair]),
        is_binary=np.arange(2 * count) < count,
        start=np.append(before, before & joined[pair]),
        on_pairs=rows[:, : len(travel)],
        on_own=rows[:, len(travel) :],
        row_upper=np.repeat([0.0, 1.0, 0.0], [2 * count, count, len(later)]),
    )


def _entries(values: np.ndarray | float, rows: Ints, columns: Ints, shape: tuple[int, int]) -> coo_array:
    return coo_array((np.broadcast_to(values, len(rows)).astype(float), (rows, columns)), shape=shape)


def _seats(board: Board, workers: Ints, tasks: Ints) -> Ints:
    task_of = seated(board).task_of
    task_of[workers] = tasks
    return task_of


@allocating_kernel
def _useful_sizes(board: Board) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """The sizes of minimal coalitions: from the least that earns, until any members are enough.

    With each task and size come three totals of the members' travel and wait beyond the nearest's travel:
    the least possible, the most that is possible and earns, and the most that is not late.
    """
    room = len(board.candidate)
    count = 0
    tasks = np.empty(room, np.int32)
    sizes = np.empty(room, np.int32)
    least = np.empty(room)
    most = np.empty(room)
    punctual = np.empty(room)
    for task in range(len(board.terms)):
        terms = board.terms[task]
        travel = board.candidate_travel[board.task_start[task] : board.task_start[task + 1]]
        expected = terms["expected"] + _ROUNDING * abs(terms["expected"])
        latest = terms["deadline"]
        crew = terms["min_crew"]
        nearest = 0.0
        farthest_others = 0.0
        if terms["penalty_rate"] > 0.0:
            latest = min(latest, expected + terms["max_reward"] / terms["penalty_rate"])
        for size in range(crew, min(len(travel), terms["max_crew"]) + 1):
            nearest += (crew if size == crew else 1) * (travel[size - 1] - travel[0])
            start = travel[len(travel) - size + crew - 1] - travel[0]
            farthest = farthest_others + crew * start
            farthest_others += start
            earning = size * (latest - travel[0]) - terms["workload"]
            if nearest <= earning:
                tasks[count] = task
                sizes[count] = size
                least[count] = nearest
                most[count] = min(farthest, earning)
                punctual[count] = size * (expected - travel[0]) - terms["workload"]
                count += 1
            # A larger coalition holds `size` members no farther than these, and would not need the rest.
            if coalition_reward(terms, travel[len(travel) - size :]) >= terms["max_reward"]:
                break
    return tasks[:count], sizes[:count], least[:count], most[:count], punctual[:count]
