"""Each of a firm's rules, broken in a plan that was made by hand."""

from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest

from cta_dist import Plan, VerificationError, verify
from cta_dist.answers.plan import Return, Route, UnservedTask, Visit
from cta_dist.model.instance import Instance, Tasks, Workers
from cta_dist.model.shifts import by_worker

# Ann does `first` from 1 to 2, and with Bob `second` from 4 to 5. Nobody does `left`.
WORKERS = {"id": ["ann", "bob"], "x": [0, 6], "y": [0, 0], "radius": [inf, inf], "speed": [1, 1]}
WORKERS["skills"] = [frozenset({"nurse", "aide"}), frozenset({"aide"})]
TASKS = {"id": ["first", "second", "left"], "x": [1, 3, 2], "y": [0] * 3, "publish": [0] * 3}
TASKS |= {"expected": [inf] * 3, "deadline": [inf] * 3, "workload": [1, 2, 1], "min_crew": [1, 2, 1]}
TASKS |= {"max_crew": [1, 2, 1], "max_reward": [5, 5, 1], "penalty_rate": [0] * 3}
VISITS = [Visit("ann", "first", 0, 1, 2), Visit("ann", "second", 2, 4, 5), Visit("bob", "second", 1, 4, 5)]
ANN = Route("ann", 1, depart=0, end=5, travel=3, cost=0)
BOB = Route("bob", 1, depart=1, end=5, travel=3, cost=0)


def column(values):
    return np.fromiter(values, {bool: bool, int: float, float: float}.get(type(values[0]), object))


def day(**columns):
    tables = []
    for kind, plain in ((Workers, WORKERS), (Tasks, TASKS)):
        own = {name: values for name, values in columns.items() if name in kind.__dataclass_fields__}
        tables.append(kind(**{name: column(values) for name, values in (plain | own).items()}))
    return Instance(*tables)


def made(**fields):
    return Plan(**{"total_reward": 10, "visits": VISITS} | fields)


def refused(instance, plan, message):
    with pytest.raises(VerificationError, match=message):
        verify(instance, plan)


AFTER = [(), ("first",), ()]


@pytest.mark.parametrize(
    ("name", "kept", "broken", "others", "message"),
    [
        ("latest_start", [1, 4, 0], [1, 3.9, 0], {}, "after its latest_start"),
        ("windows", [(), ((0, 1), (4, 4)), ()], [(), ((0, 3), (4.5, 9)), ()], {}, "none of its windows"),
        ("assigned_to", [("ann",), ("bob",), ()], [("bob",), (), ()], {}, "assigned to bob"),
        ("after", AFTER, [(), ("left",), ()], {}, "left, which is not served"),
        ("after", AFTER, [("second",), (), ()], {}, "less than its min_gap"),
        ("min_gap", [0, 2, 0], [0, 2.1, 0], {"after": AFTER}, "less than its min_gap"),
        ("max_gap", [0, 2, 0], [0, 1.9, 0], {"after": AFTER}, "more than its max_gap"),
        ("max_tasks", [2, 1], [1, 1], {}, "ann does 2 tasks"),
        ("max_duration", [5, 4], [5, 3.9], {}, "bob is out for 4"),
        ("max_duration", [5, 6], [5, 5.9], {"end_x": [nan, 5], "end_y": [nan, 0]}, "bob is out for 6"),
        ("end_x", [nan, 4], [nan, 4.1], {"end_y": [nan, 0], "shift_end": [6, 6]}, "not at its end place"),
    ],
)
def test_a_rule_holds_up_to_its_limit(name, kept, broken, others, message):
    verify(day(**others, **{name: kept}), made())
    refused(day(**others, **{name: broken}), made(), message)


def test_a_choice_of_skills():
    def needing(need):
        instance = day()
        skills = column([frozenset(), frozenset({need}), frozenset()])
        return replace(instance, tasks=replace(instance.tasks, skills=skills))

    verify(needing("aide or doctor"), made())
    refused(needing("doctor or nurse"), made(), "bob to task second: the worker lacks a skill")


def test_each_seat_takes_a_member_with_its_skill():
    def seated(ann, bob):
        return made(visits=[VISITS[0], replace(VISITS[1], role=ann), replace(VISITS[2], role=bob)])

    instance = day(roles=[(), ("nurse", "aide or cook"), ()])
    assert "roles" in verify(instance, seated("nurse", "aide or cook"))
    refused(instance, seated("aide or cook", "nurse"), "bob in the role 'nurse'")
    refused(instance, seated("nurse", None), "has the roles")
    refused(day(), seated("nurse", None), "has the roles")


def test_a_break():
    def resting(start, end):
        return made(routes=[ANN, replace(BOB, break_start=start, break_end=end)])

    instance = day(break_start=[0, 0], break_end=[9, 6], break_length=[0, 1])
    verify(instance, resting(0, 1))
    verify(instance, resting(5, 6))
    refused(instance, made(), "bob takes no break")
    refused(instance, resting(None, None), "bob takes no break")
    refused(instance, resting(4.5, 5.5), "works in its break")
    refused(instance, resting(2, 3), "travels in its break")
    refused(instance, resting(5.5, 6.5), "outside its range")
    refused(instance, resting(5, 5.5), "length")
    refused(day(), resting(0, 1), "its shift has none")


def test_a_break_delays_the_way_to_the_end():
    def returning(depart, arrive):
        route = replace(BOB, end=arrive, travel=4, break_start=5, break_end=6)
        return made(routes=[ANN, route], returns=[Return("bob", depart, arrive)])

    rules = {"break_start": [0, 5], "break_end": [9, 6], "break_length": [0, 1]}
    rules |= {"end_x": [nan, 4], "end_y": [nan, 0]}
    verify(day(**rules, shift_end=[9, 7]), returning(6, 7))
    refused(day(**rules, shift_end=[9, 7]), returning(5, 6), "return of worker bob")
    refused(day(**rules, shift_end=[9, 6.5]), returning(6, 7), "not at its end place")


def test_each_shift_is_a_route_from_its_own_place():
    def split(second_place, first_end=2):
        rows = day(shift_start=[0, 0], shift_end=[9, 9]).workers.take(np.array([0, 1, 0]))
        rows.x[2] = second_place
        rows.shift_start[2] = 2
        rows = replace(rows, shift_end=np.array([first_end, 9, 9]))
        return by_worker(replace(day(), workers=rows))

    routes = [Route("ann", 1, 0, 2, 1, 0), Route("ann", 2, 2, 5, 2, 0), BOB]
    verify(split(5), made(routes=routes, total_travel=6))
    refused(split(5), made(routes=[ANN, BOB]), "list of routes")
    refused(split(6), made(), "before it can have arrived")
    refused(split(5, first_end=1.5), made(), "after its shift")


def test_the_net_and_its_parts():
    rules = {"required": [False, True, False], "expected": [inf, 1, inf], "penalty_rate": [0, 2, 0]}
    instance = day(**rules, travel_cost=[1, 2], shift_cost=[10, 0])
    figures = {"total_reward": 2, "worker_cost": 19, "max_lateness": 4, "lateness_cost": 12, "net": -29}
    routes = [replace(ANN, cost=13), replace(BOB, cost=6)]
    plan = made(**figures, routes=routes, options={"max_lateness_cost": 3})
    assert "the net" in verify(instance, plan)
    for name, value in figures.items():
        refused(instance, plan.model_copy(update={name: value + 0.01}), "stated as")
    for name in ("depart", "end", "travel", "cost"):
        wrong = [replace(routes[0], **{name: getattr(routes[0], name) + 0.01}), routes[1]]
        refused(instance, plan.model_copy(update={"routes": wrong}), f"the {name} of the route of ann")


def left_out(reason, **fields):
    return made(unserved=[UnservedTask("left", reason)], **fields)


@pytest.mark.parametrize(
    ("reason", "rules", "is_certain"),
    [
        ("assigned worker unavailable", {"assigned_to": [(), (), ("bob",)], "radius": [9, 3.5]}, True),
        ("nobody for a role", {"roles": [(), (), ("cook",)]}, True),
        ("start window missed", {"latest_start": [9, 9, 1.9]}, True),
        ("start window missed", {"windows": [(), (), ((0, 1),)]}, True),
        ("no time after earlier task", {"after": [(), (), ("second",)], "latest_start": [9, 9, 4]}, False),
        ("beyond max_duration", {"max_duration": [5, 5], "workload": [1, 2, 3.5]}, False),
        ("max_tasks reached", {"max_tasks": [2, 1]}, False),
        ("costs more than it earns", {"travel_cost": [0.5, 0.5]}, False),
    ],
)
def test_a_reason_that_names_a_rule(reason, rules, is_certain):
    verify(day(**rules), left_out(reason))
    refused(day(), left_out(reason), "but is 'workers taken'")
    if is_certain:
        refused(day(**rules), left_out("workers taken"), f"but is '{reason}'")


def test_the_reasons_of_breaks_and_of_chains():
    breaks = {"break_start": [6, 6], "break_end": [7, 7], "break_length": [1, 1], "publish": [0, 0, 5.5]}
    plan = left_out("break in the way", routes=[replace(r, break_start=6, break_end=7) for r in (ANN, BOB)])
    verify(day(**breaks, deadline=[9, 9, 7.9]), plan)
    refused(day(**breaks, deadline=[9, 9, 8.1]), plan, "but is 'workers taken'")

    def chain(*reasons):
        unserved = list(map(UnservedTask, ("second", "left"), reasons))
        return made(total_reward=5, visits=VISITS[:1], unserved=unserved)

    instance = day(after=[(), ("left",), ()], max_reward=[5, 5, 0])
    verify(instance, chain("earlier task unserved", "workers taken"))
    refused(instance, chain("workers taken", "workers taken"), "but is 'earlier task unserved'")
    refused(instance, chain("earlier task unserved", "no reward"), "but is 'workers taken'")
