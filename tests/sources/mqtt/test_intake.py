from datetime import datetime
from math import nan
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from hems_forecast.sources.mqtt import feed
from hems_forecast.sources.mqtt.presets import MqttLoad
from tests.readings import FIRST_HOUR, START, Home

PLUG = MqttLoad("plug", "plug", unit="W", availability_topic="plug/up")
COUNTER = MqttLoad("counter", "counter", unit="kWh")
STAMPED = MqttLoad("stamped", "stamped", field="w", time_field="t", unit="W")


def steady(home, start, end, watts):
    for minute in range(start, end):
        home.send(minute, "plug", watts)


def test_a_plug_silent_at_zero_is_off_until_it_says_offline():
    home = Home(PLUG)
    home.send(0, "plug", 0)
    assert home.kwh(24) == [0] * 24
    assert home.health.condition == "ok"
    home.send(24 * 60, "plug/up", "offline")
    assert home.kwh(3, start=24) == approx([nan] * 3, nan_ok=True)
    assert home.health.condition == "offline"


def test_a_silence_that_turns_out_to_be_an_outage_is_withdrawn_even_after_a_restart():
    home = Home(PLUG)
    home.send(0, "plug", 2000)
    assert home.kwh(2) == approx([2, 2])
    home.restart()
    assert home.kwh(14) == approx([nan] * 14, nan_ok=True)
    assert home.health.condition == "silent"


def test_a_retained_message_is_not_a_reading():
    home = Home(PLUG, COUNTER)
    home.send(0, "plug", 2000, retained=True)
    home.send(0, "counter", 100, retained=True)
    for minute in (10, 60):
        home.send(minute, "counter", 105 + minute / 60)
    assert home.kwh(1) + home.kwh(1, "counter") == approx([nan, 1], nan_ok=True)
    assert "retained" in home.health.advice


def test_a_retained_message_with_a_time_counts_once():
    home = Home(STAMPED)
    for minute in range(0, 61, 10):
        home.send(minute, "stamped", {"t": START + 60 * minute, "w": 600})
        home.send(minute, "stamped", {"t": START + 60 * minute, "w": 600}, retained=True)
    assert home.kwh(1) == approx([0.6])


def test_an_old_retained_message_heard_again_leaves_an_off_plug_off():
    home = Home(STAMPED)
    home.send(0, "stamped", {"t": START, "w": 0})
    home.send(120, "stamped", {"t": START, "w": 0}, retained=True)
    assert home.kwh(3) == [0] * 3


def test_a_late_reading_revises_its_hour():
    home = Home(STAMPED)
    home.send(0, "stamped", {"t": START, "w": 1000})
    assert home.kwh(1) == approx([1])
    home.send(61, "stamped", {"t": START + 1800, "w": 3000})
    assert home.kwh(1) == approx([2])


def test_a_short_restart_loses_nothing():
    home = Home(PLUG)
    steady(home, 0, 30, 1000)
    home.restart(at=32)
    steady(home, 32, 61, 2000)
    assert home.kwh(1) == approx([(32 + 2 * 28) / 60])
    assert home.stored["plug"][FIRST_HOUR].share == 1


def test_hours_in_which_nobody_listened_are_missing_and_an_off_plug_stays_off():
    home = Home(PLUG)
    home.send(0, "plug", 0)
    home.wait(60)
    home.intake.disconnected(home.now)
    home.wait(180)
    home.intake.connected(home.now)
    assert home.kwh(4) == approx([0, nan, nan, 0], nan_ok=True)


def test_a_clock_that_leaps_ahead_and_is_put_right_invents_no_hours_and_stops_nothing():
    home = Home(PLUG, COUNTER)

    def run(start, end, shift=0):
        for minute in range(start, end):
            home.minute = minute + shift
            home.send(home.minute, "plug", 1000)
            home.send(home.minute, "counter", minute / 60)

    run(0, 70)
    run(70, 75, shift=5 * 24 * 60)
    run(75, 241)
    for name in ("plug", "counter"):
        assert home.kwh(4, name) == approx([1, nan, 1, 1], nan_ok=True)
        assert sum(hour.share > 0.5 for hour in home.stored[name].values()) == 3


def test_a_boot_with_a_stale_clock_spoils_no_stored_hour():
    home = Home(PLUG)
    steady(home, 0, 301, 1000)
    home.restart(at=55)
    steady(home, 55, 65, 3000)
    home.minute = 360
    steady(home, 360, 421, 3000)
    assert home.kwh(7) == approx([1, 1, 1, 1, 1, nan, 3], nan_ok=True)


def test_a_clock_set_back_some_minutes_counts_nothing_twice():
    home = Home(PLUG)
    steady(home, 0, 65, 1000)
    steady(home, 50, 121, 1000)
    assert home.kwh(2) == approx([1, 1])
    assert home.health.counts["late"] == 14


def test_replaying_old_readings_twice_changes_nothing_and_holds_nothing_until_today():
    home = Home(STAMPED)
    home.restart(at=100_000)
    for _ in range(2):
        for minute in range(301):
            home.send(100_000, "stamped", {"t": START + 60 * minute, "w": 0 if minute == 300 else 600})
        assert home.kwh(7) == approx([0.6] * 5 + [nan] * 2, nan_ok=True)


def test_a_time_in_the_future_is_refused():
    home = Home(STAMPED)
    home.send(0, "stamped", {"t": START + 7200, "w": 600})
    assert "in the future" in home.health.advice


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", "2026-10-24"),
        ("Europe/Berlin", "2026-03-28"),
        ("Australia/Adelaide", "2026-04-04"),
        ("Australia/Adelaide", "2026-10-03"),
        ("Australia/Lord_Howe", "2026-04-04"),
        ("Asia/Kathmandu", "2026-04-04"),
    ],
)
@pytest.mark.parametrize("step", [1, 15, 30, 60])
def test_local_times_without_an_offset_pass_through_a_clock_change(zone, day, step):
    home = Home(STAMPED, zone=ZoneInfo(zone))
    first = int(datetime.fromisoformat(f"{day}T12:00Z").timestamp())
    for seconds in range(0, 18 * 3600, 60 * step):
        local = datetime.fromtimestamp(first + seconds, home.zone).replace(tzinfo=None)
        home.send(0, "stamped", {"t": local.isoformat(), "w": 100 * (seconds // 3600)})
    assert home.kwh(18, start=first // 3600 - FIRST_HOUR) == approx([hour / 10 for hour in range(18)])


def test_an_unreadable_payload_is_counted_skipped_and_logged_once(caplog):
    home = Home(PLUG)
    for minute in range(60):
        home.send(minute, "plug", "ON" if minute % 2 else 500)
    assert home.kwh(1) == approx([0.5])
    assert home.health.counts["unreadable"] == 30
    assert len(caplog.records) == 1


def test_a_flood_on_one_topic_is_cut_off_and_spares_the_others(monkeypatch):
    monkeypatch.setattr(feed, "MAX_BURST", 100)
    home = Home(PLUG, COUNTER)
    for _ in range(150):
        home.send(0, "plug", 1)
    home.send(0, "counter", 1)
    flooded, other = home.intake.health(home.now)
    assert (flooded.counts["over_rate"], other.counts["readings"]) == (50, 1)


def test_hours_that_could_not_be_saved_come_again():
    def full_disk(hours, state):
        raise OSError("No space left on device")

    home = Home(PLUG)
    for minute in range(181):
        home.intake.receive("plug", b"1000", False, START + 60 * minute)
        with pytest.raises(OSError):
            home.intake.flush(START + 60 * minute, full_disk)
    home.minute = 180
    assert home.kwh(3) == approx([1, 1, 1])


def test_a_changed_unit_does_not_inherit_the_old_count():
    home = Home(COUNTER)
    home.send(0, "counter", 5)
    home.wait(10)
    home.loads = [MqttLoad("counter", "counter", unit="Wh")]
    home.restart()
    home.send(10, "counter", 7000)
    home.send(60, "counter", 7500)
    assert home.kwh(1) == approx([0.6])


def flushed(home, minute):
    """Give what one flush hands over, as the step, the hour, the kWh and the shares of each run."""
    runs = []
    home.minute = minute
    home.intake.flush(home.now, lambda metered, _: runs.extend(metered))
    return [
        (run.step_minutes, run.start - FIRST_HOUR, run.kwh.round(9).tolist(), str(run.share.tolist()))
        for run in runs
    ]


def test_each_quarter_is_handed_over_once_it_has_ended_and_leaves_the_others_alone():
    home = Home(PLUG)
    for minute in range(41):
        home.intake.receive("plug", b"1000" if minute < 15 else b"2000", False, START + 60 * minute)
        if minute == 20:
            assert flushed(home, 20) == [(15, 0, [0.25], "[1.0]")]
    assert flushed(home, 40) == [(15, 0, [0, 0.5], "[nan, 1.0]")]
    assert flushed(home, 41) == []


def test_quarters_on_both_sides_of_an_outage_come_as_two_stretches():
    home = Home(PLUG)
    for minute in [*range(16), *range(45, 61)]:
        home.intake.receive("plug", b"unavailable" if minute == 15 else b"1000", False, START + 60 * minute)
    assert flushed(home, 60) == [(15, 0, [0.25], "[1.0]"), (15, 0, [0, 0, 0, 0.25], "[nan, nan, nan, 1.0]")]


def test_an_hour_that_turns_out_coarse_is_withdrawn_by_the_quarter_and_given_whole():
    home = Home(COUNTER)
    for minute in (0, 5, 10, 15):
        home.send(minute, "counter", minute / 60)
    home.wait(20)
    home.restart()
    home.intake.receive("counter", b"1", False, START + 3600)
    assert flushed(home, 60) == [(15, 0, [0], "[0.0]"), (60, 0, [1], "[1.0]")]


def test_the_running_hour_has_the_share_of_its_open_quarter():
    home = Home(PLUG, MqttLoad("mains", "plug", unit="W", role="grid"))
    steady(home, 0, 81, 1200)
    plug, *grid = home.intake.running(home.now)
    assert (plug.start, plug.step_minutes) == (FIRST_HOUR + 1, 15)
    assert (plug.kwh, plug.share) == (approx([0.3, 0.1]), approx([1, 1 / 3]))
    assert [(run.channel, run.role) for run in grid] == [("mains", "grid"), ("mains/export", "grid_export")]
