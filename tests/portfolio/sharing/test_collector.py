import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR, start_of
from hems_forecast.portfolio.sharing.collection import Collection, is_collection, read_collection
from hems_forecast.portfolio.sharing.collector import MAX_MESSAGES_PER_HOUR, Collector
from hems_forecast.portfolio.sharing.message import TOPIC_PREFIX, Message
from tests.portfolio.samples import CALENDAR, LONG, household

START = CALENDAR.first_hour(LONG) + 58  # 09:00, two days after the clocks went back
NOW = START * SECONDS_PER_HOUR + 30


@cache
def message(home="h1", hours_ago=0, seconds_later=0, level=0.4):
    start = START - hours_ago
    return Message.of(home, *household(start, level), start * SECONDS_PER_HOUR + seconds_later).encode()


def altered(**fields):
    return json.dumps(json.loads(message()) | fields).encode()


def collect(path, *payloads, home="h1"):
    with closing(Collection(path)) as collection:
        collector = Collector(collection, lambda: NOW)
        for payload in payloads:
            collector.receive(TOPIC_PREFIX + home, payload)
        return dict(collector.save())


def rows(path, query):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(query).fetchall()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "shared.sqlite"


def test_a_message_holds_the_distribution_and_daily_totals_and_nothing_else(path):
    sent = json.loads(message())
    assert set(sent) == {"schema", "id", "issued", "start", "levels", "quantiles", "mean", "days"}
    assert {tuple(day) for day in sent["days"]} == {("start", "hours", "kwh")}
    collect(path, message())
    (shared,), (issued, history, _) = read_collection(path), household(START)
    assert (shared.home, shared.start) == ("h1", START)
    assert shared.forecast.knots == pytest.approx(issued.forecast.knots, abs=1e-4)
    assert shared.forecast.mean == pytest.approx(issued.forecast.mean, abs=1e-4)
    assert [day.hours for day in shared.days] == [24] * 12 + [25, 24]
    assert shared.days[-2].kwh == pytest.approx(history.kwh[-58:-33].sum(), abs=0.005)


def test_a_day_with_a_missing_hour_is_left_out():
    issued, history, calendar = household(START)
    holed = replace(history, kwh=np.where(history.hours == START - 40, np.nan, history.kwh))
    assert [day.hours for day in Message.of("h1", issued, holed, calendar, NOW).days] == [24] * 13


def test_a_home_with_other_quantile_levels_is_understood(path):
    levels = [0.001, 0.25, 0.75, 0.999]
    collect(path, altered(levels=levels, quantiles=[(5 + ndtri(levels)).tolist()] * 48, later_field=1))
    (shared,) = read_collection(path)
    assert shared.forecast.quantile(0.9) == pytest.approx(5 + ndtri(0.9), abs=0.01)


def test_only_the_newest_is_kept_also_across_restarts(path):
    assert collect(path, message(hours_ago=48)) == {"stale": 1}
    assert collect(path, message(hours_ago=1), message(), message()) == {"accepted": 2, "duplicate": 1}
    assert collect(path, message(), message(hours_ago=1)) == {"duplicate": 1, "stale": 1}
    assert collect(path, message(seconds_later=20, level=4.0)) == {"accepted": 1}
    collect(path, message("h0"), home="h0")
    assert [(one.home, one.forecast.mean.mean() > 3) for one in read_collection(path)] == [
        ("h0", False),
        ("h1", True),
    ]
    assert dict(rows(path, "SELECT * FROM counts")) == {"accepted": 4, "duplicate": 2, "stale": 2}

    assert collect(path, b"") == {"withdrawn": 1}
    assert [one.home for one in read_collection(path)] == ["h0"]


MALFORMED = {
    "message": lambda: b"\xff\xfe{",
    "recursion": lambda: b'{"x":' + b"[" * 20_000,
    "schema": lambda: altered(schema=2),
    "topic": lambda: message("h2"),
    "future": lambda: message(hours_ago=-3),
    "century": lambda: altered(start="9999-12-31T23:00:00-05:00"),
    "whole UTC hour": lambda: altered(start=start_of(START).replace(minute=30).isoformat()),
    "timezone": lambda: altered(issued="2027-11-02T08:00:00"),
    "at least 48": lambda: altered(mean=[0.4] * 24),
    "finite": lambda: altered(mean=[float("nan")] * 48),
    "greater than or equal": lambda: altered(mean=[-1] * 48),
    "less than or equal": lambda: altered(mean=[1e6] * 48),
    "in order": lambda: altered(levels=[0.1, 0.5, 0.9], quantiles=[[3, 2, 1]] * 48),
    "levels must rise": lambda: altered(levels=[0.1, 0.1, 0.9]),
    "follow each other": lambda: altered(days=json.loads(message())["days"][:1] * 2),
}


@pytest.mark.parametrize("reason", MALFORMED)
def test_a_malformed_message_is_set_aside_with_its_reason(path, reason):
    assert collect(path, message(hours_ago=1), MALFORMED[reason]()) == {"accepted": 1, "malformed": 1}
    assert reason in rows(path, "SELECT reason FROM set_aside")[0][0]
    assert [one.start for one in read_collection(path)] == [START - 1]


def test_an_oversized_message_is_set_aside_in_part(path):
    assert collect(path, altered(padding="x" * 40_000)) == {"oversized": 1}
    assert rows(path, "SELECT outcome, length(excerpt) FROM set_aside") == [("oversized", 256)]


def test_a_flood_is_cut_off_and_the_file_stays_small(path):
    for home in range(9):
        counts = collect(path, *[b"junk"] * 200, home=f"h{home}")
    assert counts == {"malformed": MAX_MESSAGES_PER_HOUR, "too frequent": 200 - MAX_MESSAGES_PER_HOUR}
    assert rows(path, "SELECT count(*) FROM set_aside") == [(1000,)]


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8) | st.datetimes().map(str),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["start", "hours", "kwh"]), inner)
    ),
    max_leaves=5,
)


@given(st.sampled_from(["schema", "id", "issued", "start", "levels", "quantiles", "mean", "days"]), JSON)
def test_whatever_a_field_holds_it_is_counted_and_the_file_stays_readable(tmp_path_factory, field, value):
    path = tmp_path_factory.mktemp("fuzz") / "shared.sqlite"
    counts = collect(path, altered(**{field: value}))
    assert sum(counts.values()) == 1
    assert len(list(read_collection(path))) == counts.get("accepted", 0)


def test_another_file_or_a_newer_one_is_refused_untouched(path):
    collect(path, message())
    rows(path, "PRAGMA user_version = 2")
    other = path.with_name("readings.csv")
    other.write_text("time,kwh\n")
    assert (is_collection(path), is_collection(other), is_collection(path.parent)) == (True, False, False)
    for file, says in [(path, "newer release"), (other, "not a file that portfolio collect wrote")]:
        before = file.read_bytes()
        with pytest.raises(InputError, match=says):
            Collection(file)
        assert file.read_bytes() == before


def test_a_damaged_file_is_named(path):
    collect(path, message())
    path.write_bytes(path.read_bytes()[:4096] + b"\xff" * 40_000)
    with pytest.raises(InputError, match="damaged"):
        list(read_collection(path))
