import re
import subprocess
import sys

import pytest

from tests.mosquitto import free_port


def test_the_demo_shows_the_forecast_that_came_through_its_broker(tmp_path):
    pytest.importorskip("amqtt")
    port = free_port()
    command = [sys.executable, "-m", "hems_forecast", "demo", "--seconds", "0", "--port", str(port)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(re.findall(r"\d\d:00 +\d+\.\d\d +\d+\.\d\d to \d+\.\d\d", done.stdout)) == 24
    assert all(
        words in done.stdout
        for words in (
            "simulated",
            "solar",
            "Tomorrow will",
            "dishwasher: ",
            "Unusual: Fridge",
            f"http://127.0.0.1:{port}",
        )
    )
    assert list(tmp_path.iterdir()) == []
