import json
from pathlib import Path

import pytest
from pytest import approx

from hems_forecast.core.errors import InputError
from hems_forecast.sources.mqtt.saved_state import VERSION, SavedState
from tests.readings import FIRST_HOUR, Home
from tests.sources.mqtt.write_state_1 import LOADS, MINUTES, messages


def test_a_state_of_version_1_opens_with_its_open_hour_intact():
    home = Home(*LOADS)
    home.state = json.loads(Path(__file__).with_name("state_1.json").read_text())
    assert home.state["version"] == 1
    home.restart(at=MINUTES + 2)
    for minute in range(MINUTES + 5, 181, 5):
        for message in messages(minute):
            home.send(minute, *message)
    home.metered()
    true = {"household": 1.2, "mains": 0, "mains/export": 0.6, "pump": 0.3, "car": 3, "lamp": 0.005}
    # Nobody knows what the oven used in the five minutes before its reset.
    for name, kwh in (true | {"oven": 1.1}).items():
        assert home.stored[name][FIRST_HOUR + 1][1:] == approx((kwh, 1)), name
    assert {one.hour - FIRST_HOUR: one.minutes for one in home.bins["household", "load"].values()} == {
        1: 60,
        2: 15,
    }


@pytest.mark.parametrize("version", [1, VERSION])
def test_a_damaged_state_is_dropped(version, caplog):
    assert SavedState.restored({"version": version, "feeds": {"plug": 5}}) == SavedState()
    assert "damaged" in caplog.text


def test_a_newer_state_is_refused():
    with pytest.raises(InputError, match="newer release"):
        SavedState.restored({"version": VERSION + 1})
