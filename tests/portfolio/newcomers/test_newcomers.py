from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from hems_forecast.forecasting.baselines import WEEK_MEAN
from hems_forecast.portfolio.newcomers.clusters import ward_labels
from hems_forecast.portfolio.newcomers.encoding import EncodedProperties
from hems_forecast.portfolio.newcomers.model import Newcomers
from hems_forecast.portfolio.newcomers.trial import CHOICES, NewcomerTrial
from hems_forecast.portfolio.reading.customers import Customers
from hems_forecast.portfolio.reading.supply_points import SupplyPoint
from hems_forecast.portfolio.settings import NewcomerSettings
from hems_forecast.portfolio.target import Target
from tests.portfolio.crowd import BERLIN, FIRST_DAY, crowd, forecast

HOMES, SITE, PROPERTIES = crowd(60, 15)
TARGET = Target(BERLIN, FIRST_DAY + timedelta(days=14))
NIGHT = BERLIN.hour_of_day(HOMES[0].hours) < 5


def guess(homes, properties, names, settings=NewcomerSettings()):  # noqa: B008
    return Newcomers(
        [SupplyPoint(home) for home in homes], EncodedProperties(properties), SITE, TARGET, settings
    ).forecast(names)


@pytest.mark.parametrize("choice", [name for name in CHOICES if name != "one cluster"])
def test_every_choice_learns_that_storage_heating_means_night_load(choice):
    homes = [replace(home, kwh=home.kwh + 3 * NIGHT * (row % 2)) for row, home in enumerate(HOMES)]
    heating = pd.DataFrame({"heating": ["gas", "Storage"] * 30}, index=PROPERTIES.index)
    gas, storage = guess(homes[2:], heating, ["h0", "h1"], CHOICES[choice]).mean[:, :5].mean(axis=1)
    assert gas < 1
    assert storage > 2.5


def test_annual_consumption_sets_the_size_even_if_only_newcomers_give_it():
    table = pd.DataFrame({"annual_kwh": [3000, 9000, np.nan]}, index=["small", "large", "unknown"])
    small, large, unknown = guess(HOMES, table, list(table.index)).mean.sum(axis=1)
    assert (small, large) == pytest.approx((3000 / 365, 9000 / 365), rel=0.15)
    assert unknown == pytest.approx(np.mean([home.kwh[-24:].sum() for home in HOMES]), rel=0.15)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("known", [0, 2, 3, 13])
def test_few_homes_and_gappy_properties_still_give_a_distribution(known):
    table = PROPERTIES.assign(empty=np.nan, same=1.0, note=None).mask(lambda own: own.isna() | (own == 3))
    made = guess(HOMES[:known], table, ["h59", "unlisted"])
    assert (made.quantile(0.1) < made.quantile(0.9)).all()
    assert ((made.mean > 0.02) & (made.mean < 5)).all()


def test_readings_from_the_origin_on_are_not_used():
    cut = [home.before(TARGET.origin) for home in HOMES]
    np.testing.assert_array_equal(
        guess(cut, PROPERTIES, ["h0"]).knots, guess(HOMES, PROPERTIES, ["h0"]).knots
    )


def test_a_lone_outlier_does_not_get_a_cluster():
    profiles = np.random.default_rng(0).uniform(0.9, 1.1, (30, 24))
    profiles[15:, :6] *= 8
    profiles[0] *= 10_000
    labels = ward_labels(profiles, 3)
    assert len(set(labels[1:15])) == len(set(labels[15:])) == 1
    assert sorted(set(labels)) == [0, 1]


def test_a_newcomer_moves_to_its_own_forecast_as_readings_arrive():
    customers, end = Customers(pd.DataFrame({"kind": ["new"]}, index=["h0"]), listed_only=True), HOMES[0].end
    big = replace(HOMES[0], kwh=np.full(len(HOMES[0].kwh), 5.0))
    days = [
        forecast([big.between(end - 24 * age, end), *HOMES[1:]], SITE, customers)[0][0]
        for age in (0, 1, 3, 7)
    ]
    energy = [day.daily.mean for day in days]
    assert energy == sorted(energy)
    assert energy[0] < 30
    assert energy[-1] == pytest.approx(120, rel=0.01)


def test_newcomers_beat_the_average_home_in_a_trial(monkeypatch):
    monkeypatch.setattr("hems_forecast.portfolio.homes.households._loaded", lambda _: WEEK_MEAN)
    homes, site, properties = crowd(60, 17)
    average, found = NewcomerTrial(days=3, draws=2).run(homes, properties, site, {"lda": NewcomerSettings()})
    assert found["lda"].newcomer < 0.8 * average.newcomer
    assert 0.7 < found["lda"].inside_80 < 0.93
