import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.advice.reconcile import parts_within, reconciled
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.series import LoadSeries

PARTS = {"household": ["car", "pump", "fridge"], "base_load": ["pump", "fridge"]}


@given(st.integers(0, 10_000))
def test_no_part_exceeds_its_whole_and_appliances_stay_as_they_are(seed):
    random = np.random.default_rng(seed)
    names = [*PARTS, *PARTS["household"]]
    own = {name: Forecast.from_lognormal(random.normal(-1, 1, 6), random.random(6)) for name in names}
    agreed = reconciled(own, PARTS)
    for whole, parts in [*PARTS.items(), ("household", ["base_load"])]:
        assert np.all(sum(agreed[name].mean.round(4) for name in parts) <= agreed[whole].mean.round(4))
        assert all(np.all(agreed[name].quantile(0.9) <= agreed[whole].quantile(0.9) + 1e-9) for name in parts)
    assert all(agreed[name] is own[name] for name in PARTS["household"])


def test_forecasts_that_agree_are_left_alone():
    kwh = {"household": 2, "base_load": 1.5, "car": 0.5, "pump": 0.5, "fridge": 0.1}
    own = {name: Forecast.from_lognormal(np.log([one]), np.array([0.3])) for name, one in kwh.items()}
    for name, forecast in reconciled(own, PARTS).items():
        assert (forecast.mean, forecast.knots.tolist()) == (own[name].mean, own[name].knots.tolist())


def test_a_load_outside_the_meter_or_counted_twice_is_no_part():
    def flat(name, kwh):
        return LoadSeries(name, 0, np.full(200, kwh))

    loads = [
        flat("garage", 7),
        flat("kitchen", 0.6),
        flat("oven", 0.55),
        flat("fridge", 0.05),
        flat("dead", np.nan),
    ]
    assert [part.name for part in parts_within(flat("household", 1), loads)] == ["fridge", "oven"]
