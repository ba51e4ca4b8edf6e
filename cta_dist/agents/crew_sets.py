"""Sets of a task's candidates, as bits in the order of their arrival, so that two are compared at once."""

from typing import NamedTuple

import numpy as np

from cta_dist.agents.network import Network, is_in_sight
from cta_dist.errors import InputError
from cta_dist.game.coalitions import NOBODY, Coalitions, pair_of
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Ints
from cta_dist.model.board import Board, owners

BITS = 63  # of a word, which so stays positive
_PRIME = 67  # the powers of 2 in a word leave different remainders
_BIT_BY_REMAINDER = np.zeros(_PRIME, np.int64)
_BIT_BY_REMAINDER[[pow(2, bit, _PRIME) for bit in range(BITS)]] = range(BITS)


class CrewSets(NamedTuple):
    """Where the words of a set lie, in an array with a set for each task, or for each pair of an agent."""

    board: Board  # the network's
    task_words: Ints  # a task's are [task_words[task], task_words[task + 1])
    first_candidate: Ints  # by word of those sets: the place in `board.candidate` of its lowest bit
    pair_words: Ints  # a pair's words, likewise
    rank: Ints  # by pair: the worker's place among the task's candidates
    in_sight: Ints  # a set for each pair: the candidates who are the worker's neighbours
    pair_at: Ints  # by word of those sets, as is the next
    task_word_at: Ints  # the same word in the set of the pair's task


def crew_sets_of(network: Network, most_words: int) -> CrewSets:
    board = network.board
    words = -(-np.diff(board.task_start) // BITS)
    by_pair = words[board.reachable] * network.is_agent[owners(board.worker_start)]
    if (count := int(by_pair.sum())) > most_words:
        raise InputError(
            f"what the workers of one shard know of each other takes as much room as {count:,} pairs, and "
            f"the limit is {most_words:,}. Make the radius smaller, use more --shards, or raise --max-pairs"
        )
    rank = np.empty(len(board.reachable), np.int64)
    task_words = _starts(words)
    first_candidate = (
        np.arange(task_words[-1]) * BITS + (board.task_start - task_words * BITS)[owners(task_words)]
    )
    in_sight = np.zeros(count, np.int64)
    pair_words = _starts(by_pair)
    pair_at = owners(pair_words)
    task_word_at = (np.arange(count) + (task_words[board.reachable] - pair_words[:-1])[pair_at]).astype(
        np.int32
    )
    sets = CrewSets(board, task_words, first_candidate, pair_words, rank, in_sight, pair_at, task_word_at)
    _fill(network, sets)
    return sets


@inline_kernel
def lowest_bit(word: int) -> int:
    return _BIT_BY_REMAINDER[np.uint64(word & -word) % np.uint64(_PRIME)]


@kernel
def note_members(sets: CrewSets, coalitions: Coalitions, task: int, by_task: Ints) -> None:
    """Bring the set of a task, or none for IDLE, up to date with its coalition."""
    if task == IDLE or sets.task_words[task] == sets.task_words[task + 1]:
        return
    for word in range(sets.task_words[task], sets.task_words[task + 1]):
        by_task[word] = 0
    member = coalitions.first_member[task]
    while member != NOBODY:
        rank = sets.rank[pair_of(sets.board, member, task)]
        by_task[sets.task_words[task] + rank // BITS] |= 1 << (rank % BITS)
        member = coalitions.next_member[member]


def no_sets(board: Board) -> CrewSets:
    """It has the types of any other, so that one kernel serves workers with beliefs and without."""
    none = np.empty(0, np.int64)
    return CrewSets(
        board, np.zeros(1, np.int64), none, none, none, none, none.astype(np.int32), none.astype(np.int32)
    )


def _starts(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)])


@kernel
def _fill(network: Network, sets: CrewSets) -> None:
    board = sets.board
    for task in range(len(board.terms)):
        candidates = board.candidate[board.task_start[task] : board.task_start[task + 1]]
        for own_rank, worker in enumerate(candidates):
            pair = pair_of(board, worker, task)
            sets.rank[pair] = own_rank
            sees_all = network.sees_all[worker]
            for word in range(sets.pair_words[pair + 1] - sets.pair_words[pair]):
                seen = 0
                for bit, other in enumerate(candidates[word * BITS : (word + 1) * BITS]):
                    seen |= int(other != worker and (sees_all or is_in_sight(network, worker, other))) << bit
                sets.in_sight[sets.pair_words[pair] + word] = seen
