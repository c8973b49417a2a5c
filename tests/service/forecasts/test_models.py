from dataclasses import dataclass

import pytest

from hems_forecast.core.forecast import Forecast
from hems_forecast.forecasting.baselines import MONTH_PROFILE
from hems_forecast.forecasting.evaluation.insurance import replayed
from hems_forecast.service.forecasts import models
from hems_forecast.service.health import Board
from tests.loads import BERLIN, dryer, evening_home
from tests.service.harness import HOUR, Running

HOME, DRYER = evening_home(50), dryer(50)


@dataclass
class Scaled:
    """This forecasts the 30-day profile times `factor`."""

    factor: float
    name = "default"

    def forecast(self, past, hours):
        good = MONTH_PROFILE.forecast(past, hours)
        return Forecast.from_knots(self.factor * good.knots, self.factor * good.mean)


@pytest.fixture
def insured(tmp_path, monkeypatch):
    """Give a function that reviews the household, and then names the models of both series."""
    networks, board = Scaled(1), Board()
    monkeypatch.setattr(models, "forecaster_named", lambda *_: networks)
    in_use = models.Models(tmp_path, board)

    def review(stored, now, name="default"):
        networks.factor = now
        in_use.insure(name, HOME, BERLIN, HOME.end, replayed(Scaled(stored), HOME, BERLIN))
        issued = in_use.issue(name, [HOME, DRYER], BERLIN, HOME.end)
        return [one.model for one in issued], [health.detail for health in board.reports()]

    return review


def test_a_series_is_handed_to_the_profile_until_the_networks_recover(insured):
    used, told = insured(stored=2, now=2)
    assert used == ["month-profile", "default"]
    assert "profile forecasts household" in told[0]
    assert insured(stored=1, now=2)[0][0] == "month-profile"
    assert insured(stored=1, now=1) == (["default", "default"], [])


@pytest.mark.parametrize(
    ("stored", "now", "name"), [(1.1, 1.1, "default"), (2, 1, "default"), (2, 2, "yesterday")]
)
def test_a_small_loss_an_earlier_model_and_a_chosen_model_are_left_alone(insured, stored, now, name):
    assert insured(stored, now, name) == (["default", "default"], [])


def test_a_running_service_hands_a_series_over_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(models, "forecaster_named", lambda *_: Scaled(2))
    with Running(tmp_path, history=[evening_home(50, start=HOUR - 50 * 24)]) as running:
        running.settle(3600)
        assert running.view().issued.model == "month-profile"
        assert "forecasts household" in running.health("Forecast by the profile").detail
