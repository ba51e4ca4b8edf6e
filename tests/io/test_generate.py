import numpy as np
import pytest
from scipy.spatial import cKDTree

from cta_dist import InputError, generate, read
from tests.support import run_cta


def test_the_recipe():
    instance = generate(3000, 10, side=50)
    tasks = instance.tasks
    assert tasks.workload.min() >= 2 and tasks.workload.max() <= 10 and 49 < tasks.x.max() <= 50
    assert (tasks.max_reward.mean(), tasks.max_reward.std()) == pytest.approx((10, 3), abs=0.2)
    assert tasks.max_reward.min() >= 1 and (tasks.penalty_rate * 4 <= tasks.max_reward).all()
    assert np.array_equal(generate(100, 99, side=50).tasks.x, tasks.x[:100])


def test_clusters_bring_workers_near_tasks():
    def nearest(instance):
        workers, tasks = (np.column_stack([table.x, table.y]) for table in (instance.workers, instance.tasks))
        assert workers.min() >= 0 and workers.max() <= 100
        return cKDTree(tasks).query(workers)[0].mean()

    assert nearest(generate(300, 300, clusters=3)) < nearest(generate(300, 300)) / 2


@pytest.mark.parametrize("option", [{"side": 0}, {"speed": np.nan}, {"workload": (5, 2)}, {"seed": -1}])
def test_bad_options(option):
    with pytest.raises(InputError, match=f"--{next(iter(option))}"):
        generate(1, 1, **option)


def test_the_command_writes_what_reads_back_exactly(tmp_path):
    done = run_cta(
        "generate", "--tasks", 20, "--workers", 30, "--clusters", 2, "--seed", 4, "--out", tmp_path
    )
    assert done.returncode == 0
    assert read(tmp_path).fingerprint() == generate(20, 30, clusters=2, seed=4).fingerprint()
    assert run_cta("generate", "--tasks", -1, "--workers", 3, "--out", tmp_path).returncode == 2
