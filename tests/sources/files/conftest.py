import pytest

from hems_forecast.sources.files.loads import read_loads
from hems_forecast.sources.files.settings import ReadSettings


@pytest.fixture
def write(tmp_path):
    def write(content, name="readings.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    def read(content, timezone="Europe/Berlin", **settings):
        path = write(content) if isinstance(content, str | bytes) else content
        return read_loads(path, ReadSettings(timezone=timezone, **settings))

    return read
