import re
import subprocess
import sys

from tests.support import ROOT


def output_of(example):
    run = subprocess.run(
        [sys.executable, ROOT / "examples" / example], capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.splitlines()


def first_decimals(lines):
    return [float(re.search(r"\d+\.\d+", line)[0]) for line in lines]


def test_quickstart():
    lines = output_of("quickstart.py")
    *others, guided = first_decimals(lines[:4])
    assert guided > max(others)
    assert "Nash equilibrium" in lines[4]


def test_custom_policy():
    local, on_ray = output_of("custom_policy.py")
    assert local.removeprefix("local") == on_ray.removeprefix("ray  ")
    assert local.endswith("equilibrium True")


def test_token_on_and_off():
    lines = output_of("token_on_and_off.py")
    regional, single, off = first_decimals(lines)
    assert regional == single > off
    assert [line.endswith("converged") for line in lines] == [True, True, False]


def test_restarts():
    rewards = first_decimals(output_of("restarts.py"))
    assert rewards == sorted(rewards)
    assert rewards[-1] > rewards[0]
