import numpy as np
import pytest

from hems_forecast.core.hours import start_of
from hems_forecast.sources.home_assistant.solar_forecast import parse_solar_forecast

START = 500_000


def entry(wh_by_lead):
    return {"wh_hours": {start_of(START + lead).isoformat(): wh for lead, wh in wh_by_lead.items()}}


def test_nights_that_are_left_out_are_dark_and_days_beyond_the_forecast_are_unknown():
    kwh = parse_solar_forecast({"a": entry({-20: 900, 4: 500, 28: 700})}, START)
    assert kwh[[0, 4, 16, 28, 30]].tolist() == [0, 0.5, 0, 0.7, 0]
    assert np.isnan(kwh[40:]).all()


def test_the_sum_ends_where_one_roofs_forecast_does():
    kwh = parse_solar_forecast({"a": entry({4: 500, 28: 700}), "b": entry({4: 100})}, START)
    assert kwh[4] == 0.6 and np.isnan(kwh[28])


@pytest.mark.parametrize(
    "reply",
    [None, [], {}, {"a": None}, {"a": {"wh_hours": []}}, {"a": {"wh_hours": {"soon": 5}}}]
    + [{"a": entry({4: wh})} for wh in (None, "5", -1, float("nan"))]
    + [{"a": entry({-30: 500})}],
)
def test_a_reply_without_a_forecast_for_the_coming_hours_is_unknown_and_not_zero(reply):
    assert np.isnan(parse_solar_forecast(reply, START)).all()
