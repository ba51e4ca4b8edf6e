"""What a release stored must open, and what it exported must stay. Never make these files anew."""

import shutil
from pathlib import Path

import pytest

import cta_actors
import cta_dist
from cta_dist import read, read_result, read_trace, solve, verify
from tests.support import run_cta

FORMAT_1 = Path(__file__).parent / "format-1"


def test_a_stored_result_opens_and_verifies():
    instance, result = read(FORMAT_1 / "instance"), read_result(FORMAT_1 / "result.json")
    assert result.instance.fingerprint == instance.fingerprint()
    assert "from the prices" in verify(instance, result)[-1]
    assert solve(instance, initial=result, **result.options).total_reward >= result.total_reward - 1e-9


def test_a_stored_trace_opens_and_replays():
    moves, result = read_trace(FORMAT_1 / "moves.trace"), read_result(FORMAT_1 / "result.json")
    assert moves.filter(restart=result.stats.best_restart)["potential"][-1] == pytest.approx(
        result.total_reward
    )
    assert run_cta("replay", FORMAT_1 / "instance", FORMAT_1 / "moves.trace").returncode == 0


@pytest.mark.parametrize(
    ("name", "options"),
    [("pricing", {}), ("annealing", {"method": "br-sa", "bound": True}), ("lagging", {"lag": 2})],
)
def test_a_stored_checkpoint_resumes(tmp_path, name, options):
    instance, options = read(FORMAT_1 / "instance"), {"shards": 2, "restarts": 2, **options}
    result = solve(instance, checkpoint=shutil.copytree(FORMAT_1 / name, tmp_path / name), **options)
    verify(instance, result)
    assert len(result.stats.restarts) == 2
    assert result.stats.traffic.messages < solve(instance, **options).stats.traffic.messages


def test_the_public_names_stay():
    names = """ClusterError CtaError InputError Instance Interrupted LocalEngine Policy Result Turn
        VerificationError explain generate read read_result read_trace simulate solve verify write"""
    assert set(names.split()) <= set(cta_dist.__all__)
    assert all(hasattr(cta_dist, name) for name in cta_dist.__all__)
    assert "RayEngine" in cta_actors.__all__
