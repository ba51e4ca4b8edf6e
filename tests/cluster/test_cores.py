"""The cores that a process may use, which are those that the embedded Ray offers."""

import os

import pytest

from cta_dist.runtime import cores
from tests.cluster.support import clean_environment, run, write_script

MACHINE = 8
V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"


def v1(group, quota):
    return {f"{group}/cpu.cfs_quota_us": quota, f"{group}/cpu.cfs_period_us": 100_000}


def v2(group, quota):
    return {f"{group}/cpu.max": f"{quota} 100000"}


@pytest.mark.parametrize(
    ("kind", "root", "own", "files", "expected"),
    [
        (V2, "/", "0::/", v2(".", 50_000), 1),
        (V2, "/", "0::/", v2(".", 250_000), 3),
        (V2, "/", "0::/", v2(".", "max"), MACHINE),
        (V2, "/", "0::/", v2(".", 6_400_000), MACHINE),
        (V2, "/", "0::/pod/job", v2("pod/job", 200_000) | v2("pod/other", 100_000), 2),
        (V2, "/", "0::/pod/job", v2("pod/job", 400_000) | v2("pod", 300_000), 3),
        (V1, "/", "4:cpu,cpuacct:/\n3:cpuset:/other", v1(".", -1) | v1("other", 100_000), MACHINE),
        (V1, "/", "4:cpu,cpuacct:/a:b/c\n0::/", v1("a:b/c", -1) | v1("a:b", 50_000), 1),
        (V1, "/docker/1", "4:cpu,cpuacct:/docker/1/job", v1(".", 400_000) | v1("job", 200_000), 2),
        (V1, "/elsewhere", "4:cpu,cpuacct:/docker/1", v1(".", 400_000), 4),
        (V2, "/", "0::/", {"cpu.max": "100000 0"}, MACHINE),
        (V2, "/", "nonsense", {}, MACHINE),
    ],
)
def test_the_least_quota_above_the_process_counts(tmp_path, monkeypatch, kind, root, own, files, expected):
    mount = tmp_path / "control groups"
    for name, text in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{text}\n")
    escaped = str(mount).replace(" ", r"\040")
    (tmp_path / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda rw\n2 1 0:30 {root} {escaped} rw shared:9 - {kind}\n"
    )
    (tmp_path / "cgroup").write_text(f"{own}\n")
    monkeypatch.setattr(cores, "_OWN_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(MACHINE), raising=False)
    assert cores.usable_cores() == expected


def test_a_system_without_affinity_or_control_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(cores, "_OWN_PROCESS", tmp_path)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert cores.usable_cores() == os.cpu_count()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs affinity")
def test_the_embedded_ray_offers_only_the_cores_of_its_process(tmp_path):
    source = """
        import os
        from cta_actors import RayEngine

        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        with RayEngine():
            import ray

            print(ray.cluster_resources()["CPU"])
    """
    done = run(write_script(tmp_path, source), clean_environment())
    assert done.stdout.split() == ["1.0"], done.stderr
