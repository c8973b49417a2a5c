import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from hems_forecast.cli.app import main
from tests.mosquitto import Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real meter data and schemas beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data and schemas in ../shared")
    return folder


@pytest.fixture
def mosquitto(tmp_path_factory):
    """A running Mosquitto on a free loopback port."""
    if not shutil.which("mosquitto", path=Mosquitto.search_path()):
        pytest.skip("needs Mosquitto (apt-get install mosquitto)")
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run hems-forecast in this process."""
    monkeypatch.setenv("COLUMNS", "200")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
