"""A result that holds columns behaves as one that holds objects."""

import copy
import pickle
import subprocess
import sys

import pytest
from pydantic import BaseModel
from pydantic_core import to_json

from cta_dist import Result, generate, solve
from cta_dist.answers.result import Member
from cta_dist.cli.summary import summary
from tests.support import on_a_line, teams

INSTANCE = generate(30, 40, side=24, seed=2)
LISTS = ("assignments", "unserved", "idle_workers", "prices")


class Envelope(BaseModel):
    result: Result


@pytest.fixture(scope="module")
def solved():
    return solve(INSTANCE)


@pytest.fixture
def columns(solved):
    result = solved.model_copy(deep=True)
    assert all(result.deferred_columns(name) is not None for name in LISTS)
    return result


@pytest.fixture
def objects(solved):
    return Result(**{name: getattr(solved.model_copy(deep=True), name) for name in Result.model_fields})


@pytest.mark.parametrize(
    "use",
    [
        lambda result: result,
        list,
        vars,
        copy.copy,
        copy.deepcopy,
        to_json,
        Result.model_dump,
        Result.model_dump_json,
        Result.model_validate,
        lambda result: pickle.loads(pickle.dumps(result)),
        lambda result: Envelope(result=result).model_dump_json(),
        lambda result: result.model_copy(update={"idle_workers": [], "gap": None}),
        lambda result: result.workers_frame().rows(),
        lambda result: result.tasks_frame().rows(),
        lambda result: summary(result, []),
        repr,
    ],
)
def test_columns_and_objects_are_alike(columns, objects, use):
    assert use(columns) == use(objects)


def test_changes_count_and_only_a_shallow_copy_shares_them(columns):
    shallow, deep = columns.model_copy(), columns.model_copy(deep=True)
    columns.assignments[0].workers[0].id = "changed"
    columns.idle_workers = ["another"]
    first_and_last = [result.workers_frame()["worker"][[0, -1]] for result in (columns, shallow, deep)]
    assert [(first == "changed", last == "another") for first, last in first_and_last] == [
        (True, True),
        (True, False),
        (False, False),
    ]


def test_no_member_is_made_unasked(monkeypatch):
    monkeypatch.setattr(Member, "__init__", lambda *_: pytest.fail("a member was made"))
    result = solve(INSTANCE, initial=solve(INSTANCE), payout="shapley")
    result.gap = None
    assert result.workers_frame()["payout"].sum() == pytest.approx(result.tasks_frame()["reward"].sum())
    assert f"{len(result.tasks_frame().drop_nulls('finish'))} tasks served" in repr(result)
    assert f"Total travel  {result.workers_frame()['travel_time'].sum():.4f}" in summary(result, [])


def test_members_come_nearest_first_and_a_later_change_to_the_instance_is_not_seen():
    instance = on_a_line([1, 0, -1], [(0, 4, 4, 10, 5, 0)])
    result = solve(instance)
    instance.tasks.workload[:] = 1
    assert teams(result) == {"t0": ["w1", "w0", "w2"]}
    assert [member.payout for member in result.assignments[0].workers] == [2, 1.5, 1.5]


def test_only_the_frames_need_polars_which_hangs_in_a_forked_process(tmp_path):
    program = """if True:
        import pickle, sys
        from cta_dist import generate, read_result, solve, verify, write
        from cta_dist.io.result_json import writing
        writing.INDENTED_UP_TO, instance = 0, generate(30, 40, side=24)
        earlier = read_result(*write(solve(instance, "greedy", payout="shapley"), sys.argv[1]))
        verify(instance, earlier)
        pickle.dumps(solve(instance, "br", initial=earlier))
        assert "polars" not in sys.modules"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "r.json"], check=True, timeout=300)
