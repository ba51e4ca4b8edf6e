import pytest

from cta_dist import read


@pytest.fixture
def read_files(tmp_path):
    """Read an instance from the contents, as text or bytes, of its tables."""

    def read_them(workers, tasks, travel_times=None, **options):
        for name, content in (("workers", workers), ("tasks", tasks), ("travel_times", travel_times)):
            if content is not None:
                data = content.encode() if isinstance(content, str) else content
                (tmp_path / f"{name}.csv").write_bytes(data)
        return read(tmp_path, **options)

    return read_them
