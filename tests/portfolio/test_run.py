from dataclasses import replace
from datetime import date, time, timedelta

import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.core.series import LoadSeries, Revisions
from hems_forecast.forecasting.baselines import WEEK_MEAN
from hems_forecast.forecasting.evaluation.backtest import Plan
from hems_forecast.portfolio.data_problems import DataProblem
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.run import backtest_portfolio
from hems_forecast.portfolio.scores import score
from hems_forecast.portfolio.settings import Aggregation
from hems_forecast.sources.files.loads import Problem
from tests.portfolio.crowd import BERLIN, FIRST_DAY, QUICK, crowd, forecast, numbers

HOMES, SITE, PROPERTIES = crowd()
END, NEXT_DAY = HOMES[0].end, FIRST_DAY + timedelta(days=21)


def energy(homes, customers=None, **options):
    return forecast(homes, SITE, customers, **options)[0][0].daily.mean


@pytest.mark.parametrize("at", [time(0), time(9)])
def test_a_backtest_gives_what_a_forecast_would_have_given_then(at):
    homes = [HOMES[0].between(END - 150, END), HOMES[1].before(END - 200), *HOMES[2:]]
    tested = backtest_portfolio(homes, SITE, Plan(at=at), QUICK)[-2]
    [then], _ = forecast([home.before(tested.origin) for home in homes], SITE)
    assert (then.origin, then.start) == (tested.origin, tested.start)
    assert tested.start - tested.origin == (15 if at.hour else 0)
    np.testing.assert_allclose(numbers(then), numbers(tested), rtol=1e-4)


@pytest.mark.parametrize("delay", [9, 33])
def test_a_delayed_backtest_sees_no_later_reading(delay):
    tested = backtest_portfolio(HOMES, SITE, Plan(at=time(9)), QUICK, delay_hours=delay)[-1]
    assert tested.start - tested.origin == 15 + delay
    [then], _ = forecast(
        [home.before(tested.origin) for home in HOMES], SITE, day=BERLIN.date_of(tested.start)
    )
    np.testing.assert_allclose(numbers(then), numbers(tested), rtol=1e-4)


def test_a_backtest_sees_no_verdict_that_was_reached_later():
    hours = np.arange(END - 48, END - 24)
    stalled = replace(HOMES[0], kwh=np.where(np.isin(HOMES[0].hours, hours), 0, HOMES[0].kwh))
    judged = replace(
        stalled,
        kwh=np.where(stalled.kwh == 0, np.nan, stalled.kwh),
        revisions=Revisions(hours, np.zeros(24), np.full(24, END - 1)),
    )
    [believed], [revised] = (
        backtest_portfolio([home, *HOMES[1:5]], SITE, Plan(last_days=1), QUICK) for home in (stalled, judged)
    )
    np.testing.assert_array_equal(numbers(believed), numbers(revised))


def test_a_few_prompt_meters_change_neither_the_day_nor_the_band():
    late = [home.before(END - 48) for home in HOMES]
    [alone], _ = forecast(late, SITE)
    [day], portfolio = forecast([*HOMES[:3], *late[3:]], SITE)
    assert (day.origin, day.start) == (END - 48, END - 48)
    np.testing.assert_array_equal(numbers(day), numbers(alone))
    assert portfolio.problems.counts == {DataProblem.PROMPT: 3}


def test_actual_is_the_sum_of_the_readings_and_blank_where_much_is_missing():
    homes = [home.before(END - 3) for home in HOMES[:8]] + HOMES[8:]
    last = backtest_portfolio(homes, SITE, Plan(last_days=1), QUICK)[0]
    np.testing.assert_allclose(last.actual[:21], sum(home.kwh[-24:-3] for home in HOMES), rtol=1e-5)
    assert np.isnan(last.actual[21:]).all()


def test_a_backtest_leaves_out_listed_homes_that_it_cannot_score():
    [listed] = backtest_portfolio(HOMES[:5], SITE, Plan(last_days=1), QUICK, Customers(PROPERTIES))
    [alone] = backtest_portfolio(HOMES[:5], SITE, Plan(last_days=1), QUICK)
    np.testing.assert_array_equal(numbers(listed), numbers(alone))
    np.testing.assert_allclose(listed.actual[:-1], sum(home.kwh[-24:] for home in HOMES[:5]), rtol=1e-5)


@pytest.mark.parametrize(("first", "hours"), [(date(2025, 3, 14), 23), (date(2025, 10, 10), 25)])
@pytest.mark.parametrize("cut", [0, 15, 24])
def test_a_day_with_a_clock_change_has_all_its_hours(first, hours, cut):
    homes, site, _ = crowd(6, 16, first)
    [day], _ = forecast([home.before(home.end - cut) for home in homes], site, day=first + timedelta(days=16))
    assert len(day.hours) == hours
    assert day.daily.mean == pytest.approx(day.steps.mean.sum())
    assert (np.diff(numbers(day)[1:], axis=0) > 0).all()


@pytest.mark.parametrize("method", Aggregation)
def test_group_means_add_up_to_the_total(method):
    table = pd.DataFrame(
        {"area": ["a"] * 12 + ["b"] * 5 + [None, "b"]}, index=[*PROPERTIES.index[:18], "new"]
    )
    (total, *groups), portfolio = forecast(HOMES, SITE, Customers(table, "Area"), method=method)
    assert [group.group for group in groups] == ["a", "b", "ungrouped"]
    np.testing.assert_allclose(sum(group.band.mean for group in groups), total.band.mean)
    assert groups[0].daily.mean == pytest.approx(energy(HOMES[:12]), rel=0.1)
    assert portfolio.members == 21


def test_homes_count_from_their_join_date_until_their_leave_date():
    dates = pd.to_datetime([NEXT_DAY, NEXT_DAY + timedelta(days=1), None, None])
    table = pd.DataFrame({"join": dates, "leave_date": dates[::-1]}, index=["h0", "h1", "h2", "h3"])
    assert energy(HOMES, Customers(table)) == pytest.approx(
        energy([HOMES[0], HOMES[2], *HOMES[4:]]), rel=1e-5
    )
    assert energy(HOMES, Customers(table, listed_only=True)) == pytest.approx(
        energy([HOMES[0], HOMES[2]]), rel=1e-5
    )


def test_the_reports_record_follows_the_leave_dates():
    gone = pd.DataFrame(
        {"leave": pd.Timestamp(FIRST_DAY + timedelta(days=5)), "area": "a"}, index=PROPERTIES.index[:8]
    )
    homes = [home.before(home.start + 120) for home in HOMES[:8]] + HOMES[8:]
    _, portfolio = forecast(homes, SITE, Customers(gone, "area"))
    last = portfolio.record(portfolio.target())[-1]
    assert last.group == "total"
    assert last.actual[-1] == pytest.approx(sum(home.kwh[-24:].sum() for home in HOMES[8:]))


def test_dates_that_set_no_membership_are_pointed_out():
    later = pd.to_datetime([NEXT_DAY + timedelta(days=1)])
    customers = Customers(pd.DataFrame({"contract_start_date": later, "signed": later}, index=["h0"]))
    _, portfolio = forecast(HOMES, SITE, customers)
    [note] = portfolio.notes
    assert portfolio.members == 19
    assert "signed" in note


@pytest.mark.parametrize(
    ("table", "group_by", "words"),
    [
        (
            {"join": pd.to_datetime(["2025-02-01"]), "leave": pd.to_datetime(["2025-01-01"])},
            None,
            "leaves before",
        ),
        ({"join": ["soon"]}, None, "is a date"),
        ({"area": ["a"]}, "zone", "no column zone"),
        ({"area": ["total"]}, "area", "rename"),
    ],
)
def test_a_wrong_list_of_homes_is_refused(table, group_by, words):
    with pytest.raises(InputError, match=words):
        Customers(pd.DataFrame(table, index=["h0"]), group_by)


def test_stale_and_unreadable_homes_are_still_counted_and_reported():
    homes = [home.before(END - 24 * (2 + row)) for row, home in enumerate(HOMES[:6])] + HOMES[6:19]
    [day], portfolio = forecast(
        homes, SITE, Customers(PROPERTIES), problems=[Problem("f.csv", "h19", "no numbers")]
    )
    assert day.daily.mean == pytest.approx(energy(HOMES), rel=0.05)
    assert portfolio.members == 20
    assert portfolio.problems.counts == {
        DataProblem.STALE: 6,
        DataProblem.NO_DATA: 1,
        DataProblem.UNREADABLE: 1,
    }


def test_a_home_silent_for_twelve_weeks_has_left_unless_it_is_listed():
    homes = [replace(HOMES[0], start=HOMES[0].start - 24 * 90), *HOMES[1:]]
    assert forecast(homes, SITE)[1].problems.counts == {DataProblem.GONE: 1}
    assert forecast(homes, SITE, Customers(PROPERTIES))[1].members == 20


def test_a_wrong_clock_or_a_wild_reading_does_not_move_the_forecast():
    ahead = replace(HOMES[0], kwh=np.concatenate([HOMES[0].kwh, np.full(9000, np.nan), [1]]))
    wild = replace(HOMES[1], kwh=np.append(HOMES[1].kwh[:-1], 4e9))
    [day], portfolio = forecast([ahead, wild, *HOMES[2:]], SITE)
    assert day.start == END
    assert day.daily.mean == pytest.approx(energy(HOMES), rel=0.02)
    assert portfolio.problems.counts == {DataProblem.AHEAD: 1, DataProblem.IMPLAUSIBLE: 1}


def test_a_home_in_the_wrong_unit_is_counted_without_its_readings():
    [day], portfolio = forecast([replace(HOMES[0], kwh=HOMES[0].kwh * 400), *HOMES[1:]], SITE)
    assert day.daily.mean == pytest.approx(energy(HOMES), rel=0.1)
    assert portfolio.members == 20
    assert portfolio.problems.examples[DataProblem.OUTSIZED] == ["h0"]


def test_large_meters_among_their_like_are_kept():
    assert energy([replace(home, kwh=home.kwh * 60) for home in HOMES]) == pytest.approx(
        60 * energy(HOMES), rel=1e-3
    )


def test_a_home_that_breaks_the_model_does_not_fail_the_run():
    class Fussy:
        name = "fussy"

        def forecast(self, past, hours):
            if 3 in past.rows:
                raise FloatingPointError("cannot")
            return WEEK_MEAN.forecast(past, hours)

    [day], portfolio = forecast(HOMES, SITE, model=Fussy())
    assert day.daily.mean == pytest.approx(energy(HOMES), rel=0.02)
    assert portfolio.problems.counts == {DataProblem.FAILED: 1}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", Aggregation)
@pytest.mark.parametrize(("kwh", "hours"), [(0, 480), (0.5, 480), (0.5, 168), (0.5, 30), (0.5, 1)])
def test_flat_or_short_readings_give_a_sane_band(kwh, hours, method):
    homes = [LoadSeries("household", END - hours, np.full(hours, kwh), name) for name in "abcd"]
    [day], _ = forecast(homes, SITE, method=method)
    assert (np.diff(numbers(day)[1:], axis=0) >= 0).all()
    assert day.daily.mean == pytest.approx(96 * kwh, rel=0.2, abs=0.01)


def test_the_papers_samples_follow_the_seed_and_not_the_order_of_homes():
    def sampled(homes, seed):
        return numbers(forecast(homes, SITE, method=Aggregation.PAPER, seed=seed)[0][0])

    np.testing.assert_allclose(sampled(HOMES, 1), sampled(HOMES[::-1], 1))
    assert 1e-4 < np.abs(sampled(HOMES, 1) / sampled(HOMES, 2) - 1).max() < 0.05


def test_the_default_band_holds_where_homes_share_their_errors_and_the_papers_does_not():
    homes, site, _ = crowd(40, 44)
    swings = np.repeat(np.random.default_rng(0).lognormal(0, 0.2, 44), 24)
    homes = [replace(home, kwh=home.kwh * swings) for home in homes]
    default = score(backtest_portfolio(homes, site, Plan(), QUICK))
    paper = score(backtest_portfolio(homes, site, Plan(), replace(QUICK, method=Aggregation.PAPER)))
    assert 0.7 < default["hours"].inside_80 < 0.9
    assert default["days"].inside_80 > 0.65 > paper["days"].inside_80 + 0.2


def test_reconciling_follows_a_cold_spell_that_the_homes_forecasts_miss():
    heating = np.maximum(16 - SITE.weather.at(HOMES[0].hours), 0) * 0.2
    homes = [replace(home, kwh=home.kwh + heating) for home in HOMES]
    temp = SITE.weather.values["temp_c"].copy()
    temp[END - SITE.weather.start :] -= 6
    colder = replace(SITE, weather=replace(SITE.weather, values={"temp_c": temp}))
    extra = forecast(homes, colder)[0][0].daily.mean - energy(homes)
    assert 0.4 < extra / (20 * 24 * 6 * 0.2) < 1.3


def test_a_large_portfolio_replays_only_a_sample_to_nearly_the_same_effect(monkeypatch):
    homes, site, _ = crowd(300, 16)
    [everyone], _ = forecast(homes, site)
    monkeypatch.setattr("hems_forecast.portfolio.reading.overview.SAMPLE", 210)
    [sampled], portfolio = forecast(homes, site)
    assert len(portfolio.overview.sample) == 210
    np.testing.assert_allclose(numbers(sampled), numbers(everyone), rtol=0.02)


def test_a_day_far_past_the_readings_is_refused():
    assert (
        forecast(HOMES, SITE, day=NEXT_DAY + timedelta(days=6))[0][0].start
        == BERLIN.first_hour(NEXT_DAY) + 144
    )
    with pytest.raises(InputError, match="newer readings"):
        forecast(HOMES, SITE, day=NEXT_DAY + timedelta(days=7))
