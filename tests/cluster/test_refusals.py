"""A cluster that cannot be used ends `cta solve` with exit code 3, the cause and the cure."""

import http.server
import os
import socket
import sys
import threading
from importlib import metadata

import pytest
import ray

from cta_actors.versions import REQUIREMENT, has_tokens
from cta_dist import ClusterError
from cta_dist.cli.app import app
from tests.cluster.support import CTA, LocalCluster, adopt_environment, clean_environment, run

# Python runs this in every process of a node; it alters only the workers.
ON_WORKERS = "import sys\nif any(word.endswith('default_worker.py') for word in sys.orig_argv):\n    {}\n"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("state")).started("--workers", 0, "--head-cpus", 0) as started:
        yield started


@pytest.fixture
def refusal(instance, tmp_path, monkeypatch, capfd):
    def message(address, env, timeout=30, own_process=False):
        arguments = ["solve", instance, "--method=br", "--engine=ray", "--address", address]
        arguments += ["--cluster-timeout", timeout]
        if own_process:
            done = run([*CTA, *arguments], env, cwd=tmp_path)
            code, out, err = done.returncode, done.stdout, done.stderr
        else:
            adopt_environment(monkeypatch, env)
            monkeypatch.chdir(tmp_path)
            with pytest.raises(ClusterError) as caught:
                app(list(map(str, arguments)))
            out, err = capfd.readouterr()
            code, err = caught.value.exit_code, f"{err}{caught.value}"
        assert (code, out) == (3, ""), err
        assert "Traceback" not in err
        return err

    return message


@pytest.fixture
def port():
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        yield own


def address_of(own):
    return "{}:{}".format(*own.getsockname())


def test_nothing_listens(refusal, port):
    message = refusal(address_of(port), clean_environment())
    assert f"cannot reach a Ray cluster at {address_of(port)}: Connection refused" in message


def test_a_port_that_never_answers(refusal, port):
    port.listen()
    message = refusal(address_of(port), clean_environment(RAY_AUTH_TOKEN="any"), timeout=1)
    assert "does not answer as a Ray head" in message


def test_a_web_server(refusal):
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            message = refusal(address_of(server.socket), clean_environment(RAY_AUTH_TOKEN="any"))
        finally:
            server.shutdown()
    assert "not the dashboard's" in message


@pytest.mark.parametrize(
    ("form", "cure"), [("ray://{}", "ray job submit"), ("http://{}", "dashboard"), ("{}x", "HOST:PORT")]
)
def test_another_kind_of_address(refusal, port, form, cure):
    assert cure in refusal(form.format(address_of(port)), clean_environment())


@pytest.mark.skipif(not has_tokens(), reason="this Ray has no tokens")
@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"RAY_AUTH_TOKEN": "of another cluster"}, "refused us"),
        ({"RAY_AUTH_MODE": "disabled"}, "refused us"),
        ({"RAY_AUTH_TOKEN_PATH": "mistyped"}, "mistyped is missing"),
        ({}, "no token is set"),
    ],
)
def test_failed_authentication(refusal, cluster, tmp_path, variables, cause):
    message = refusal(cluster.address, clean_environment(HOME=tmp_path, RAY_AUTH_MODE="token") | variables)
    assert cause in message
    assert "Set RAY_AUTH_TOKEN" in message


def test_another_version_of_ray(refusal, cluster, monkeypatch):
    monkeypatch.setattr(ray, "__version__", "2.0.0")
    assert "but this is Ray 2.0.0" in refusal(cluster.address, cluster.env)


@pytest.mark.parametrize(
    ("version", "cause"),
    [("2.48.0", "too old"), ("3.0.0.dev0", "not known to stay on loopback"), (None, "not installed")],
)
def test_an_unsupported_ray(refusal, monkeypatch, version, cause):
    monkeypatch.setattr(metadata, "version", lambda _: version or metadata.distribution("no-such-ray"))
    message = refusal("local", clean_environment())
    assert cause in message
    assert REQUIREMENT in message


def test_a_private_name_that_has_moved(refusal, cluster, monkeypatch):
    monkeypatch.delattr("ray._private.utils.check_version_info")
    assert "lacks a part that cta-dist needs" in refusal(cluster.address, cluster.env)


@pytest.mark.slow
def test_no_cpus_and_then_nodes_without_the_right_package(refusal, cluster, tmp_path):
    assert "CPU" in refusal(cluster.address, cluster.env, timeout=2)

    faults = ["sys.modules['cta_dist'] = None", "import cta_dist; cta_dist.__version__ = '0.0.1'"]
    for number, fault in enumerate(faults):
        (folder := tmp_path / f"node{number}").mkdir()
        (folder / "sitecustomize.py").write_text(ON_WORKERS.format(fault))
        cluster("add-node", PYTHONPATH=os.pathsep.join([str(folder), *sys.path]))
    message = refusal(cluster.address, cluster.env, timeout=120, own_process=True)
    assert "cannot import cta-dist" in message
    assert "has cta-dist 0.0.1" in message
    assert "on every node" in message
