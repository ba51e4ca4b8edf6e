"""A firm's rules on a local cluster."""

import pytest

from cta_actors import RayEngine
from cta_dist import plan, verify
from tests.cluster.support import LocalCluster, adopt_environment
from tests.planning.firm_days import RULES, firm_day


@pytest.mark.slow
def test_a_day_with_every_rule_gets_the_plan_of_one_process(tmp_path, monkeypatch):
    day, options = firm_day(0, 40, 260, rules=set(RULES))
    options |= {"steps": 600, "shards": 2, "restarts": 2, "share": True}
    expected = plan(day, **options)
    with LocalCluster(tmp_path).started("--head-cpus", 0) as cluster:
        adopt_environment(monkeypatch, cluster.env)
        with RayEngine(cluster.address) as engine:
            verify(day, made := plan(day, engine=engine, **options))
    assert (made.stats.engine, made.visits, made.routes) == ("ray", expected.visits, expected.routes)
