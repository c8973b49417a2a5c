import numpy as np
import pytest

from hems_forecast.training.cases import augmentation
from hems_forecast.training.cases.examples import Shuffler
from hems_forecast.training.cases.simulated_loads import Setting
from tests.loads import BERLIN, dryer, evening_home


@pytest.mark.parametrize("simulate", augmentation._APPLIANCES, ids=lambda simulate: simulate.__name__)
@pytest.mark.parametrize("days", [2, 60])
def test_simulated_loads_are_whole_and_never_negative(simulate, days):
    home = evening_home(days)
    for seed in range(15):
        kwh = simulate(Setting(np.random.default_rng(seed), BERLIN, home.hours, home.kwh))
        assert kwh.shape == home.kwh.shape
        assert ((kwh >= -1e-9) & (kwh < 1000)).all()


def test_varied_loads_keep_their_hours_and_their_kind():
    rng, loads = np.random.default_rng(0), [evening_home(30), dryer(30)]
    for load in loads * 100:
        varied = augmentation.vary_load(rng, load, loads, BERLIN)
        assert (varied.start, varied.end, varied.kind) == (load.start, load.end, load.kind)
    assert augmentation.appliance_in(rng, loads[0], BERLIN).is_appliance


def test_a_new_case_replaces_one_that_was_used():
    shuffler = Shuffler(50, np.random.default_rng(0))
    shuffler.add({"actual": np.arange(30)})
    assert set(shuffler.batch(999)["actual"]) == set(range(30))
    shuffler.add({"actual": np.arange(30, 50)})
    used = set(shuffler.batch(10)["actual"])
    shuffler.add({"actual": np.arange(50, 50 + len(used))})
    assert set(shuffler.batch(999)["actual"]) == set(range(50 + len(used))) - used
