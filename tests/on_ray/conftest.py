import pytest

from cta_actors import RayEngine


@pytest.fixture(scope="module")
def engine():
    with RayEngine() as running:
        yield running
