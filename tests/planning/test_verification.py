"""Each rule of a day, broken in a plan that was valid."""

from dataclasses import replace

import numpy as np
import pytest

from cta_dist import Plan, VerificationError, plan, verify
from cta_dist.answers.plan import Position, Visit
from tests.support import on_a_line, with_tasks, with_workers

DAY = on_a_line([0, 10], [(1, 2, 2, 1, 5, 0), (9, 2, 2, 1, 5, 0), (4, 8, 9, 4, 20, 1), (0, 1, 1, 9, 1, 0)])
DAY = with_tasks(DAY, min_crew=np.array([1, 1, 2, 1]))
VISITS = [("w0", "t0", 0, 1, 2), ("w0", "t2", 2, 5, 9), ("w1", "t1", 0, 1, 2), ("w1", "t2", 2, 7, 9)]


def by_hand(changes=(), **fields):
    visits = dict(enumerate(VISITS)) | dict(changes)
    return Plan(
        **{"total_reward": 29, "visits": [Visit(*visit) for visit in visits.values() if visit]} | fields
    )


def test_a_plan_made_by_hand_needs_only_its_visits_and_total():
    assert "work" in verify(DAY, by_hand())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({0: ("w0", "t0", 0, 0.5, 1.5)}, "before it can have arrived"),
        ({0: ("w0", "t0", -1, 0, 1)}, "sets out before now"),
        ({1: ("w0", "t2", 1.5, 7, 9)}, "before its last task is finished"),
        ({1: ("w0", "t2", 2, 5, 8)}, "with the rest of its crew"),
        ({1: ("w0", "t2", 2, 5, 8), 3: ("w1", "t2", 2, 7, 8)}, "adds up to 2"),
        ({1: ("w0", "t2", 2, 8, 10), 3: ("w1", "t2", 2, 8, 10)}, "after its deadline"),
        ({3: None}, "min_crew is 2"),
        ({0: None, 1: ("w0", "t2", 0, 5, 9)}, "total reward"),
        ({4: VISITS[0]}, "before its last task is finished"),
        ({0: ("w9", "t0", 0, 1, 2)}, "w9 is not in"),
        ({0: ("w0", "t9", 0, 1, 2)}, "t9 is not in"),
    ],
)
def test_a_wrong_visit(changes, message):
    with pytest.raises(VerificationError, match=message):
        verify(DAY, by_hand(changes))


@pytest.mark.parametrize(
    ("day", "options", "message"),
    [
        (with_tasks(DAY, publish=np.array([1.5, 0, 0, 0])), {}, "published"),
        (with_tasks(DAY, skills=np.array([frozenset("a")] * 4)), {}, "skill"),
        (with_tasks(DAY, min_crew=None, max_crew=np.ones(4)), {}, "max_crew"),
        (with_workers(DAY, radius=np.array([9.0, 5.5])), {}, "radius"),
        (with_workers(DAY, shift_start=np.array([0.5, 0])), {}, "its shift"),
        (with_workers(DAY, shift_end=np.array([8.5, 20])), {}, "after its shift"),
        (with_workers(DAY, shift_end=np.array([20, 14.5])), {"return_home": True}, "w1 is not home"),
        (DAY, {"absent": ["w1"]}, "absent"),
        (DAY, {"cancel": ["t1"]}, "cancelled"),
    ],
)
def test_a_rule_of_the_day(day, options, message):
    with pytest.raises(VerificationError, match=message):
        verify(day, by_hand(options=options))


def test_every_stated_figure_and_list():
    verify(DAY, made := plan(DAY, return_home=True))
    for field, wrong, message in (
        ("total_travel", made.total_travel - 1, "total travel"),
        ("served", made.served[1:], "served tasks"),
        ("served", [replace(made.served[0], reward=4), *made.served[1:]], "reward of task t0"),
        ("unserved", [], "unserved tasks"),
        ("unserved", [replace(made.unserved[0], reason="workers taken")], "too little time"),
        ("returns", [], "returns"),
        ("returns", [replace(made.returns[0], arrive=9.5), made.returns[1]], "return of worker w0"),
        ("positions", [Position("w0", "t2", 0, 4, 0)], "position"),
    ):
        with pytest.raises(VerificationError, match=message):
            verify(DAY, made.model_copy(update={field: wrong}))
