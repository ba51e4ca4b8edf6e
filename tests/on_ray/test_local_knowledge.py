import pytest

from cta_dist import generate, solve
from cta_dist.runtime import budget
from tests.on_ray.faults import Fault, Faulty

TOWN = generate(30, 50, side=16, seed=2)
LOCAL = {"sight": 5, "loss": 0.4, "shards": 3, "fixed_rounds": 8}


def outcome(result):
    return result.profile, result.memories, result.rounds_frame().rows()


@pytest.mark.parametrize("policy", ["best", "logit:0.3", "dsa:0.5", "mgm", "grape"])
def test_neighbours_and_messages_cross_actors(engine, policy):
    on_ray = solve(TOWN, policy=policy, engine=engine, restarts=2, **LOCAL)
    assert on_ray.stats.engine == "ray" and on_ray.stats.agent_messages > 0
    assert outcome(on_ray) == outcome(solve(TOWN, policy=policy, restarts=2, **LOCAL))


def test_what_was_heard_and_sent_survives_a_killed_actor(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "_LONGEST_JOB_SECONDS", 0.0)  # a snapshot after every round
    faulty = Faulty(engine, Fault("shard", "play", 15, "die afterwards"), tmp_path)
    result = solve(TOWN, policy="mgm", engine=faulty, **LOCAL)
    assert result.stats.traffic.recoveries >= 1
    assert outcome(result) == outcome(solve(TOWN, policy="mgm", **LOCAL))
