import pytest

from cta_dist import generate, read_trace, solve
from tests.on_ray.faults import Fault, Faulty
from tests.support import teams

INSTANCE = generate(300, 450, side=45, seed=7)
ANNEALING = {"method": "br-sa", "shards": 3, "restarts": 2, "rounds": 100}
GUIDED = {"method": "guided", "shards": 3, "rounds": 3, "gap": 0}


@pytest.mark.parametrize(
    ("fault", "options"),
    [
        (Fault("agents", "Play", 4, "die"), ANNEALING),
        (Fault("agents", "Play", 3, "die after applying"), GUIDED),
        (Fault("agents", "Quote", 30, "die"), GUIDED),
        (Fault("coordinator", "Exchange", 5, "die"), GUIDED),
        (Fault("coordinator", "Exchange", 9, "die after applying"), ANNEALING),
    ],
)
def test_a_killed_actor_changes_nothing(engine, fault, options, tmp_path):
    result = solve(INSTANCE, engine=Faulty(engine, fault), trace=tmp_path / "disturbed", **options)
    calm = solve(INSTANCE, trace=tmp_path / "calm", **options)
    assert result.stats.traffic.recoveries == 1
    assert (teams(result), result.stats.restarts) == (teams(calm), calm.stats.restarts)
    disturbed, calm = (read_trace(tmp_path / name).drop("token") for name in ("disturbed", "calm"))
    assert disturbed.sort("restart", maintain_order=True).equals(calm)


def test_a_hung_agent_loses_its_lease_and_its_late_commit_is_refused(engine, tmp_path):
    faulty = Faulty(engine, Fault("agents", "Play", 3, "hang", tmp_path / "wake"), lease_seconds=2.0)
    options = ANNEALING | {"restarts": 1}
    result = solve(INSTANCE, engine=faulty, **options)
    assert result.stats.traffic.recoveries >= 1
    assert result.stats.traffic.refused_commits >= 1
    assert teams(result) == teams(solve(INSTANCE, **options))
