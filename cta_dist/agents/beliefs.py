"""The state that a worker believes: its own choice, and what it last heard from each neighbour.

For each of its tasks a worker keeps the set of others whom it believes there, and its payoff among them. So a
turn works only on the tasks of which it hears something new.
"""

from typing import NamedTuple

import numpy as np

from cta_dist.agents.crew_sets import BITS, CrewSets, lowest_bit, no_sets, note_members
from cta_dist.agents.network import is_lost
from cta_dist.agents.rule_names import MARGINAL
from cta_dist.agents.utilities import payoff_in
from cta_dist.game.coalitions import NOBODY, Coalitions, reseat
from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import IDLE, Flags, Floats, Ints
from cta_dist.model.board import Board


class Heard(NamedTuple):
    """What a shard's agents know in one game."""

    others: Ints  # a set for each pair
    payoff: Floats  # by pair, under `utility`
    utility: int

    @classmethod
    def of(cls, sets: CrewSets, others: Ints, utility: int) -> "Heard":
        heard = cls(others, np.zeros(len(sets.rank)), utility)
        _work_out_payoffs(sets, heard, np.empty(sets.board.worker_count))
        return heard


class Beliefs(NamedTuple):
    """What a group needs to bring its workers' beliefs up to date in one round."""

    is_partial: Flags  # by worker: whether it may miss anything, so that the rest is needed
    sets: CrewSets
    heard: Heard
    loss: float
    stream: int  # decides which of this round's announcements are lost
    last_stream: int
    is_to_come: Flags  # by worker: whether its turn is still to come, where the order changes by the round
    announced: Ints  # a set for each task, in a row for the true state and one for the stale
    travel: Floats  # room for a coalition
    changed: Ints  # room for the words of one worker's sets


TRUE, STALE = range(2)


def beliefs_of(
    is_partial: Flags, sets: CrewSets, heard: Heard, loss: float, streams: tuple[int, int]
) -> Beliefs:
    words = sets.task_words[-1]
    return Beliefs(
        is_partial,
        sets,
        heard,
        loss,
        *streams,
        is_to_come=np.zeros_like(is_partial),
        announced=np.empty((2, words), np.int64),
        travel=np.empty(len(is_partial)),
        changed=np.empty(words, np.uint32),
    )


def full_knowledge(board: Board) -> Beliefs:
    """For workers who miss nothing."""
    heard = Heard(np.empty(0, np.int64), np.empty(0), MARGINAL)
    return beliefs_of(np.zeros(board.worker_count, bool), no_sets(board), heard, 0.0, (0, 0))


@kernel
def believe(beliefs: Beliefs, state: int, rows: Ints, worker: int) -> bool:
    """Hear each neighbour's latest announcement, of the TRUE or the STALE state, unless that is lost.

    Returns whether a later one may yet correct a belief. Hearing twice in a round changes nothing.
    Each pass lists the words for the next, since a branch on each would often be mispredicted.
    """
    sets = beliefs.sets
    heard = beliefs.heard
    announced = beliefs.announced[state]
    first = sets.pair_words[sets.board.worker_start[worker]]
    end = sets.pair_words[sets.board.worker_start[worker + 1]]
    with_news = 0
    for at in range(np.uint64(first), np.uint64(end)):
        beliefs.changed[np.uint32(with_news)] = at
        with_news += announced[np.uint32(sets.task_word_at[at])] & sets.in_sight[at] != heard.others[at]
    is_mistaken = False
    changed = 0
    for at in beliefs.changed[:with_news]:
        news = (announced[np.uint32(sets.task_word_at[at])] & sets.in_sight[at]) ^ heard.others[at]
        lost = _lost_among(beliefs, news, at, state, rows, worker) if beliefs.loss > 0.0 else 0
        is_mistaken |= lost != 0
        heard.others[at] ^= news ^ lost
        beliefs.changed[np.uint32(changed)] = at
        changed += news != lost
    for at in beliefs.changed[:changed]:
        pair = sets.pair_at[at]
        heard.payoff[pair] = _payoff(sets, heard, pair, beliefs.travel)
    return is_mistaken and beliefs.loss < 1.0


@kernel
def believe_as_coalitions(
    beliefs: Beliefs, source: Coalitions, state: int, rows: Ints, worker: int, believed: Coalitions
) -> bool:
    """For a policy: `believe` what `source` announces, and seat the others on the worker's tasks so."""
    sets = beliefs.sets
    board = sets.board
    pairs = range(board.worker_start[worker], board.worker_start[worker + 1])
    for pair in pairs:
        note_members(sets, source, board.reachable[pair], beliefs.announced[state])
    is_mistaken = believe(beliefs, state, rows, worker)
    for pair in pairs:
        task = board.reachable[pair]
        while believed.first_member[task] != NOBODY:
            reseat(board.terms, believed, believed.first_member[task], IDLE, 0.0)
        for word in range(sets.pair_words[pair + 1] - sets.pair_words[pair]):
            left = beliefs.heard.others[sets.pair_words[pair] + word]
            while left:
                at = board.task_start[task] + word * BITS + lowest_bit(left)
                reseat(board.terms, believed, board.candidate[at], task, board.candidate_travel[at])
                left &= left - 1
    return is_mistaken


@kernel
def announce_all(beliefs: Beliefs, source: Coalitions, state: int) -> None:
    for task in range(len(beliefs.sets.task_words) - 1):
        note_members(beliefs.sets, source, task, beliefs.announced[state])


@kernel
def hear_later_turns(beliefs: Beliefs, truth: Coalitions, rows: Ints, listeners: Ints) -> None:
    """End a round whose order is not the next one's, in which a neighbour may speak again before a turn."""
    announce_all(beliefs, truth, TRUE)
    for worker in listeners:
        believe(beliefs, TRUE, rows, worker)


@inline_kernel
def _lost_among(beliefs: Beliefs, news: int, at: int, state: int, rows: Ints, worker: int) -> int:
    """Of the candidates with `news` in the word `at`, those whose announcement does not reach the worker."""
    sets = beliefs.sets
    first = sets.first_candidate[np.uint32(sets.task_word_at[at])]
    lost = 0
    while news:
        bit = lowest_bit(news)
        sender = np.uint32(sets.board.candidate[np.uint64(first + bit)])
        stream = beliefs.last_stream if beliefs.is_to_come[sender] and state == TRUE else beliefs.stream
        lost |= int(is_lost(stream, rows[worker], rows[sender], beliefs.loss)) << bit
        news &= news - 1
    return lost


@inline_kernel
def _payoff(sets: CrewSets, heard: Heard, pair: int, travel: Floats) -> float:
    """Of the pair's worker on its task, with the others whom it believes there. `travel` is scratch space."""
    board = sets.board
    task = np.uint32(board.reachable[pair])
    own_rank = sets.rank[pair]
    size = 0
    earlier = 0
    for word in range(sets.pair_words[pair + 1] - sets.pair_words[pair]):
        left = heard.others[np.uint64(sets.pair_words[pair] + word)]
        left |= int(own_rank // BITS == word) << (own_rank % BITS)
        while left:
            rank = word * BITS + lowest_bit(left)
            travel[np.uint32(size)] = board.candidate_travel[np.uint64(board.task_start[task] + rank)]
            size += 1
            earlier += rank < own_rank
            left &= left - 1
    return payoff_in(board.terms[task], travel[:size], earlier, heard.utility)


@kernel
def _work_out_payoffs(sets: CrewSets, heard: Heard, travel: Floats) -> None:
    for pair in range(len(sets.rank)):
        if sets.pair_words[pair] < sets.pair_words[pair + 1]:
            heard.payoff[pair] = _payoff(sets, heard, pair, travel)
