import pytest

import pyqueue as pq


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "day.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pq.read_demand(path, **settings)

    return read
