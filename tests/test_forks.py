"""In a forked child, each entry point works or fails at once with the cure. None hangs."""

import multiprocessing
import subprocess
import sys

import pytest

from cta_dist import (
    CtaError,
    evaluate,
    experiment,
    generate,
    plan,
    read,
    read_result,
    read_trace,
    simulate,
    solve,
    write,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

TOWN = generate(4, 6, side=4)
WORKING = {
    "solve": lambda: solve(TOWN, "br").total_reward,
    "evaluate": lambda: evaluate(TOWN, read_result("result.json").profile).total_reward,
    "plan": lambda: plan(TOWN, steps=10).total_reward,
    "write a result": lambda: write(read_result("result.json"), "copy.json"),
    "write a plan": lambda: write(plan(TOWN, steps=10), "plan.json"),
}
REFUSED = {
    "read": lambda: read("town"),
    "read_trace": lambda: read_trace("trace"),
    "write an instance": lambda: TOWN.write("copy"),
    "write a table": lambda: write(read_result("result.json"), "copy.csv"),
    "an instance's frame": TOWN.workers_frame,
    "a result's workers": lambda: read_result("result.json").workers_frame(),
    "a result's tasks": lambda: read_result("result.json").tasks_frame(),
    "a plan's frame": lambda: plan(TOWN, steps=10).tasks_frame(),
    "a result's rounds": lambda: read_result("result.json").rounds_frame(),
    "an initial table": lambda: solve(TOWN, "br", initial="result.csv"),
    "simulate": lambda: simulate(TOWN, method="br").total_reward,
    "experiment": lambda: experiment(methods=["br"], instances=TOWN, seeds=1),
}


def call(name):
    return (WORKING | REFUSED)[name]()


def in_child(name):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(call, [name]).get(60)


@pytest.fixture(autouse=True)
def parent_has_read_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TOWN.write("town")
    result = solve(read("town"), "br", trace="trace")
    for name in ("result.json", "result.csv"):
        write(result, name)


@pytest.mark.parametrize("name", WORKING)
def test_what_needs_no_table_works(name):
    assert call(name) == in_child(name)


@pytest.mark.parametrize("name", REFUSED)
def test_what_needs_a_table_names_the_cure(name):
    with pytest.raises(CtaError, match=r"made by fork.*spawn"):
        in_child(name)


@pytest.mark.slow
def test_tables_work_if_the_parent_has_only_imported_them():
    script = (
        "from multiprocessing import get_context\nfrom cta_dist import experiment, read, simulate\n"
        "def tasks(): return read('town').tasks_frame().height\n"
        "print(get_context('fork').Pool(1).apply_async(tasks).get(60))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "4\n"
