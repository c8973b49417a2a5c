from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hems_forecast.core.forecast import Forecast
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.training.personal.selection import Selection, select
from tests.loads import BERLIN, START, dryer, evening_home

HOME, DRYER = evening_home(60), dryer(60)
SINCE = START + 32 * 24


@dataclass(frozen=True)
class Foreseeing(PersonalModel):
    """This stands in for trained networks. It knows the household's true use before the hour `until`."""

    until: int = HOME.end

    def in_place_of(self, shipped):
        def forecast(past, hours):
            usual, truth = shipped.forecast(past, hours), np.nan_to_num(HOME.at(past.targets(hours)))
            knows = (past.targets(hours) < self.until) & ~past.is_appliance[:, None]
            knots = np.where(knows[..., None], truth[..., None], usual.knots)
            return Forecast(knots, np.where(knows, truth, usual.mean), usual.p_on)

        return type("Foreseer", (), {"forecast": staticmethod(forecast)})


def test_each_series_is_decided_on_its_own():
    selection = select([Foreseeing({}, START)], [HOME, DRYER], BERLIN, SINCE)
    assert selection.model.series == ("household",)
    assert "100.0 % on household" in selection.describe(28)


def test_two_lucky_days_do_not_choose_a_model():
    assert not select([Foreseeing({}, START, until=SINCE + 48)], [HOME], BERLIN, SINCE).gains


def test_too_few_measured_days_do_not_choose_a_model():
    assert not select([Foreseeing({}, START)], [HOME.before(SINCE + 14 * 24)], BERLIN, SINCE).gains


def test_an_old_model_that_is_worse_than_the_shipped_one_stops_forecasting():
    old = PersonalModel.read(Path(__file__).parents[2] / "forecasting" / "networks" / "format_1")
    selection = select([old], [HOME, DRYER], BERLIN, SINCE)
    assert (old.series, selection.model.series) == (None, ())
    assert selection.describe(28).startswith("The shipped model forecasts every series")


def test_a_long_list_of_gains_is_cut_short():
    gains = {f"plug {number}": number / 100 for number in range(1, 8)}
    assert "4.0 % on plug 4, and less on 3 more" in Selection(PersonalModel({}, START), gains).describe(28)
