"""A small run of each drill. `python -m tests.faults` runs them in full."""

import sys
from datetime import date

import pytest

from tests.faults import endurance, kills, outages
from tests.faults.rig import CALENDAR

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="the drills need Linux"),
    pytest.mark.usefixtures("mosquitto"),
]


def test_kills_while_starting_running_and_importing_lose_and_double_nothing(tmp_path):
    assert kills.kills(tmp_path, 3, training=False).startswith("3 kills")


def test_a_broker_restart_is_shown_and_everything_is_published_again(tmp_path):
    assert "MQTT broker" in outages.broker_restarts(tmp_path, 1)


def test_readings_outlast_a_full_disk(tmp_path):
    assert "free some space" in outages.full_disk(tmp_path)


def test_a_damaged_model_is_set_aside(tmp_path):
    assert "damaged" in outages.damaged_model(tmp_path)


def test_a_damaged_store_is_kept_and_rebuilt(tmp_path):
    assert "rebuilt" in outages.damaged_store(tmp_path)


def test_the_service_lives_through_a_clock_change(tmp_path):
    assert "25 hours" in endurance.year(tmp_path, days=3, start=CALENDAR.first_hour(date(2025, 10, 25)))
