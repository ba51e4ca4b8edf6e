"""The embedded Ray, seen from outside the process that starts it."""

import json
import os
import signal
import sys
import tempfile
from pathlib import Path

import pytest

import cta_dist
from cta_actors.connection import resolve_address
from cta_actors.versions import has_tokens
from tests.cluster.support import (
    assert_loopback_only,
    clean_environment,
    family,
    run,
    running,
    survivors,
    traced,
    wait_until,
    write_script,
)

# Reports its Ray, then does as it is told on standard input.
OBEDIENT = """
    import os, signal, sys
    from cta_actors.connection import connect

    with connect():
        import ray

        @ray.remote(num_cpus=0)
        class Actor:
            def home(self):
                return os.environ["HOME"]

        actor = Actor.remote()
        if "--catch" in sys.argv:
            signal.signal(signal.SIGINT, lambda *_: print("caught", flush=True))
        print(ray.get(actor.home.remote()), flush=True)
        if input() == "raise":
            raise KeyError("on purpose")
        print(ray.get(actor.home.remote()), flush=True)
"""


@pytest.fixture
def temporary():
    """A TMPDIR short enough for Ray to use, which `tmp_path` is not."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


def test_it_is_private_quiet_and_repeatable(tmp_path):
    home, long_temporary, elsewhere = tmp_path / "home", tmp_path / ("long " * 30), tmp_path / "elsewhere"
    for folder in (home, long_temporary, elsewhere):
        folder.mkdir()
    for impostor in ("actors.py", "cta_dist.py", "cta_actors.py"):
        (elsewhere / impostor).write_text("raise ImportError('the wrong module')")
    (tmp_path / "beside.py").write_text("ANSWER = 42")
    script = """
        import json, os, signal, sys
        import ray
        from cta_actors.connection import connect

        @ray.remote(num_cpus=0, max_restarts=1, max_task_retries=-1)
        class Actor:
            def facts(self):
                import beside, cta_actors, cta_dist
                try:
                    from ray._private.authentication.authentication_utils import is_token_auth_enabled
                except ImportError:
                    is_token_auth_enabled = lambda: False
                cache = os.environ["CTA_CACHE_DIR"]
                return [cta_dist.__file__, beside.ANSWER, cache, is_token_auth_enabled()]

            def pid(self):
                return os.getpid()

        before = dict(os.environ), signal.getsignal(signal.SIGTERM)
        for _ in range(2):
            with connect():
                with connect("unused.invalid"):
                    actor = Actor.remote()
                os.kill(ray.get(actor.pid.remote()), signal.SIGKILL)
                print(json.dumps(ray.get(actor.facts.remote())))
            assert not ray.is_initialized()
            assert (dict(os.environ), signal.getsignal(signal.SIGTERM)) == before
    """
    cache = tmp_path / "cache"
    env = clean_environment(HOME=home, TMPDIR=long_temporary, CTA_CACHE_DIR=cache, RAY_AUTH_MODE="disabled")
    done = run(traced(write_script(tmp_path, script), tmp_path / "trace"), env, cwd=elsewhere)

    assert (done.returncode, done.stderr) == (0, "")
    facts = [cta_dist.__file__, 42, str(cache.resolve()), has_tokens()]
    assert list(map(json.loads, done.stdout.splitlines())) == [facts, facts]
    assert_loopback_only(tmp_path / "trace")
    assert not [*home.iterdir(), *long_temporary.iterdir()]


@pytest.mark.slow
def test_two_at_once_and_one_survives_a_caught_ctrl_c(tmp_path, temporary):
    command, env = write_script(tmp_path, OBEDIENT), clean_environment(TMPDIR=temporary)
    with running([*command, "--catch"], env) as catcher, running(command, env) as failer:
        folder = catcher.stdout.readline()
        assert {Path(folder.strip()), Path(failer.stdout.readline().strip())} == set(temporary.iterdir())
        assert {private.stat().st_mode & 0o777 for private in temporary.iterdir()} == {0o700}
        processes = family(catcher.pid) + family(failer.pid)
        assert sum(process.name() == "raylet" for process in processes) == 2

        assert "on purpose" in failer.communicate("raise\n")[1]
        os.killpg(catcher.pid, signal.SIGINT)
        assert catcher.stdout.readline() == "caught\n"
        assert catcher.communicate("go on\n") == (folder, "")
        assert catcher.returncode == 0
    assert not survivors(processes)
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(
    ("ending", "moment"),
    [
        pytest.param(signal.SIGINT, "running", marks=pytest.mark.slow),
        (signal.SIGINT, "starting"),
        pytest.param(signal.SIGTERM, "running", marks=pytest.mark.slow),
        (signal.SIGKILL, "running"),
        (signal.SIGKILL, "starting"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_signal_leaves_nothing_behind(tmp_path, temporary, ending, moment):
    with running(write_script(tmp_path, OBEDIENT), clean_environment(TMPDIR=temporary)) as driver:
        if moment == "running":
            assert driver.stdout.readline().startswith(str(temporary))
        wait_until(lambda: list(temporary.glob("*/ray/raylet")), "the raylet listens")
        processes = family(driver.pid)
        assert len(processes) >= 4
        os.killpg(driver.pid, ending)
        assert driver.wait(60) != 0
        assert ("KeyboardInterrupt" in driver.stderr.read()) == (ending == signal.SIGINT)
    wait_until(lambda: not survivors(processes), "Ray's processes end", 20)
    assert not list(temporary.iterdir())


def test_a_ray_that_cannot_start_says_why(tmp_path, temporary):
    script = """
        from cta_actors.connection import connect
        from cta_dist import ClusterError

        try:
            with connect():
                pass
        except ClusterError as error:
            print(error)
    """
    env = clean_environment(TMPDIR=temporary, RAY_ROTATION_MAX_BYTES="plenty")
    done = run(write_script(tmp_path, script), env)
    assert "Ray stopped while starting" in done.stdout
    assert "plenty" in done.stdout
    assert not list(temporary.iterdir())


def test_importing_the_connection_does_not_import_ray():
    check = "import sys, cta_actors.connection; sys.exit('ray' in sys.modules)"
    assert run([sys.executable, "-c", check], clean_environment()).returncode == 0


@pytest.mark.parametrize(
    ("address", "variable", "expected"),
    [
        (None, "", None),
        (None, "head:1", "head:1"),
        (None, "local", None),
        ("auto", "", "auto"),
        ("auto", "head:1", "head:1"),
        ("other:2", "head:1", "other:2"),
        ("local", "head:1", None),
    ],
)
def test_the_option_wins_over_the_variable(monkeypatch, address, variable, expected):
    monkeypatch.setenv("RAY_ADDRESS", variable)
    assert resolve_address(address) == expected
