import pytest

from tests.support import run_cta


@pytest.fixture(scope="session")
def instance(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster") / "instance"
    done = run_cta("generate", "--tasks", 120, "--workers", 300, "--side", 25, "--seed", 3, "--out", folder)
    assert done.returncode == 0, done.stderr
    return folder
