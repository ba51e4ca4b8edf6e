"""Who moves when: groups of workers, in phases whose regions reach no task in common."""

from collections.abc import Sequence
from itertools import groupby, zip_longest

import numpy as np

from cta_dist.model.arrays import Flags
from cta_dist.protocol.messages import Group

# The sets of groups whose tokens are live together. There is one set, unless regions are split into parts,
# which take turns.
Phase = list[list[Group]]


def phases_of(groups: Sequence[Group], task_count: int, one_token: bool) -> list[Phase]:
    """Put each region's groups of one kind into the first phase in which their tasks are free.

    The serial order is the same however regions are split, and with `one_token` at a time.
    """
    phases: list[list[list[Group]]] = []
    leased: list[Flags] = []
    for _, in_region in groupby(groups, lambda group: group.region):
        parts = list(in_region)
        tasks = np.concatenate([group.tasks for group in parts])
        free = next((number for number, taken in enumerate(leased) if not taken[tasks].any()), len(phases))
        if free == len(phases):
            phases.append([])
            leased.append(np.zeros(task_count, bool))
        phases[free].append(parts)
        leased[free][tasks] = True
    by_turn = [[[group for group in turn if group] for turn in zip_longest(*phase)] for phase in phases]
    return [[[group] for turn in phase for group in turn] for phase in by_turn] if one_token else by_turn
