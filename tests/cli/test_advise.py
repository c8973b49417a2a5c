import json
from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.hours import start_of
from hems_forecast.core.series import LoadSeries
from tests.advice.homes import by_hour
from tests.loads import START, dryer, evening_home, write_csv

END = START + 21 * 24
NIGHT = by_hour(0.3, h02_05=0.2)


def price_file(folder, hourly, start=END, heading="time,price"):
    rows = [f"{start_of(start + ahead).isoformat()},{price}" for ahead, price in enumerate(hourly)]
    (folder / "prices.csv").write_text("\n".join([heading, *rows]))
    return folder / "prices.csv"


@pytest.fixture
def advise(cli, tmp_path):
    def run(series, prices, *more):
        readings, out = write_csv(tmp_path / "home.csv", *series), tmp_path / "advice.json"
        outcome = cli(
            "advise", readings, "--prices", prices, "--timezone", "Europe/Berlin", "--out", out, *more
        )
        return outcome, json.loads(out.read_text()) if out.exists() else None

    return run


def at(hour):
    return start_of(END + hour).isoformat()


def test_cost_starts_and_battery_for_the_day_after_the_last_reading(advise, tmp_path):
    home = replace(evening_home(21), kwh=evening_home(21).kwh + dryer(21).kwh)
    outcome, told = advise([home, dryer(21)], price_file(tmp_path, NIGHT), "--run", "car:9:3", "--battery", 5)
    assert told["cost"]["p10"] < told["cost"]["p50"] < told["cost"]["p90"]
    assert told["cost"]["mean"] == pytest.approx(0.29 * home.kwh.mean() * 24, rel=0.15)
    starts = {name: (one["start"], one["cost"], one["saving"]) for name, one in told["starts"].items()}
    assert starts == {"dryer": (at(2), 0.8, 0.4), "car": (at(2), 1.8, 0.6)}
    assert (told["battery"]["end"], told["battery"]["until"]) == (at(2), "cheap")
    assert "car (9 kWh in 3 h): Start at 02:00: a run costs 1.80, which is 0.60 less than now." in outcome.out


def test_solar_is_used_where_the_input_has_it_unless_the_run_must_be_done_before(advise, tmp_path):
    series = [evening_home(21), LoadSeries("solar", START, np.tile(by_hour(0, h11_14=4)[:24], 21))]
    asked = price_file(tmp_path, NIGHT), "--run", "washer:2:2", "--feed-in", 0.08
    starts = advise(series, *asked)[1]["starts"]
    assert list(starts) == ["washer"]
    assert (starts["washer"]["start"], starts["washer"]["cost"]) == (at(11), pytest.approx(0.16, abs=0.02))
    assert advise(series, *asked, "--done-by", "07:00")[1]["starts"]["washer"]["start"] == at(2)


def test_prices_in_cents_are_questioned_unless_the_file_says_so(advise, tmp_path):
    outcome, told = advise([evening_home(21)], price_file(tmp_path, 100 * NIGHT))
    assert "look too high" in outcome.err
    assert told["doubts"]
    _, told = advise([evening_home(21)], price_file(tmp_path, 100 * NIGHT, heading="time,price (ct/kWh)"))
    assert (told["doubts"], told["cost"]["mean"]) == ([], pytest.approx(3.3, rel=0.15))


def test_an_appliance_alone_gets_its_start_and_no_cost(advise, tmp_path):
    _, told = advise([dryer(21)], price_file(tmp_path, NIGHT))
    assert (told["cost"], told["battery"], told["starts"]["dryer"]["start"]) == (None, None, at(2))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--run", "dryer:2"], "dryer:2.5:2"),
        (["--run", "dryer:nan:2"], "is no run"),
        (["--run", "dryer:2:25"], "up to 24 hours"),
        (["--run", "a:1:1", "--run", "a:2:1"], "twice"),
        (["--battery", "-1"], "in kWh"),
        (["--feed-in", "inf"], "per kWh"),
        (["--done-by", "soon"], "07:00"),
        ([], "none for the 24 hours from 2026-01-25 23:00"),
    ],
)
def test_a_mistake_is_named_with_its_fix(advise, tmp_path, more, words):
    outcome, told = advise([evening_home(21)], price_file(tmp_path, NIGHT, start=START), *more)
    assert (outcome.code, told) == (2, None)
    assert words in outcome.err
