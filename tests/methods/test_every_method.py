import hashlib
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from hems_forecast.core.errors import InputError, MissingExtraError
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.engine import issue
from hems_forecast.methods.catalog import METHODS as ALL_METHODS
from hems_forecast.methods.catalog import SERVABLE, forecaster_named
from tests.methods.loads import BERLIN, START, daily_wave, forecast, forecaster, with_values

METHODS = {
    name: method for name, method in ALL_METHODS.items() if name != "chronos-2"
}  # It has its own tests.
TRAINED = [name for name, method in METHODS.items() if method.needs_training]
KERAS = [name for name, method in METHODS.items() if method.needs == "tensorflow"]
NETWORKS = [name for name in KERAS if METHODS[name].takes_features]


def fingerprint_training(monkeypatch):
    """Leave the networks at their seeded first weights, and note all that they would have learnt from."""
    pytest.importorskip("hems_forecast.training.papers.epochs")
    seen = []

    def fit(model, loss, train, held_out, schedule):
        arrays = [*train[0], train[1], *held_out[0], held_out[1]]
        seen.append(hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest())

    for module in ("sequence_networks", "branches"):
        monkeypatch.setattr(f"hems_forecast.training.papers.{module}.fit", fit)
    return seen


@pytest.mark.parametrize("name", [*METHODS, "msvr+all"])
def test_a_poisoned_future_changes_nothing(name, monkeypatch):
    """With gaps, two days ahead, from the middle of the day."""
    seen = fingerprint_training(monkeypatch) if name in KERAS else []
    origin = 10 * 24 + 13
    loads = [with_values(daily_wave(13, 0.1, name=load), 200, 207, np.nan) for load in ("household", "oven")]
    loads[0] = with_values(loads[0], origin - 3, origin, np.nan)
    poisoned = [with_values(load, origin, None, 1000) for load in loads]
    origins = [START + origin, START + origin + 24]

    clean, dirty = (forecast(name, load, origins, 48, others=[oven]) for load, oven in (loads, poisoned))

    assert clean.mean.shape == (2, 48)
    assert np.isfinite(clean.knots).all() and np.isfinite(clean.mean).all()
    np.testing.assert_array_equal(clean.knots[0], dirty.knots[0])
    np.testing.assert_array_equal(clean.mean[0], dirty.mean[0])
    assert seen[: len(seen) // 2] == seen[len(seen) // 2 :]
    assert not np.array_equal(clean.knots[1], dirty.knots[1]), "the next day must see the poison"


@pytest.mark.parametrize("name", [name for name in METHODS if name not in (*KERAS, "swh2a")])
def test_a_daily_wave_is_followed_across_a_clock_change(name):
    start = BERLIN.calendar.first_hour(date(2025, 3, 18))
    origin = start + 11 * 24 + 9  # the day before the clocks go forward
    truth = daily_wave(14, start=start).at(origin + np.arange(48))
    windowed = METHODS[name].takes_features
    # Without date-time features: in so short a history, the day forecast is in a week never seen.
    ahead = forecast(name + "+none" * windowed, daily_wave(14, 0.01, start), [origin], 48)
    relative_wave = np.fft.rfft(ahead.mean[0, 24:])[1] / np.fft.rfft(truth[24:])[1]
    hours_late = -np.angle(relative_wave) * 24 / (2 * np.pi)
    # Windowed models count hours and ignore the clock, so they run one hour late after the change.
    assert hours_late == pytest.approx(1 if windowed else 0, abs=0.25)
    assert np.abs(ahead.mean[0] - truth).mean() < (0.13 if windowed else 0.035)  # A flat line misses by 0.32.


@pytest.mark.parametrize("name", NETWORKS)
def test_each_network_learns_a_daily_wave(name, monkeypatch):
    networks = pytest.importorskip("hems_forecast.training.papers.sequence_networks")
    brief = replace(networks._QUICK, epochs=20 if name == "ffnn" else 5, epoch_size=64, batch=16)
    monkeypatch.setattr(networks, "_QUICK", brief)
    origin = START + 10 * 24
    ahead = forecast(name, daily_wave(10, 0.01), [origin])
    # The best flat forecast misses by 0.32.
    assert np.abs(ahead.mean[0] - daily_wave(1, start=origin).kwh).mean() < 0.16


@pytest.mark.parametrize("name", [name for name in METHODS if name not in NETWORKS[1:]])
@pytest.mark.parametrize("kwh", [0.0, 0.3])
def test_a_constant_load_stays_constant(name, kwh, monkeypatch):
    if name in KERAS:
        fingerprint_training(monkeypatch)
    ahead = forecast(name, LoadSeries("fan", START, np.full(10 * 24, kwh)), [START + 10 * 24])
    assert ahead.quantile(0.5).mean() == pytest.approx(kwh, rel=0.25 if name in KERAS else 0.05, abs=0.005)


@pytest.mark.parametrize("name", TRAINED)
def test_too_little_history_says_how_much_is_needed(name):
    with pytest.raises(InputError, match=rf"{name} needs 10 days .* 'household' of 'home' has 120 hours"):
        forecast(name, daily_wave(5), [START + 5 * 24])


@pytest.mark.parametrize("name", SERVABLE)
def test_a_servable_method_forecasts_from_one_day_or_after_a_long_silence(name):
    origin = START + 60 * 24
    loads = [daily_wave(1, start=origin - 24), daily_wave(2)]
    for issued in issue(forecaster(name), loads, BERLIN, origin, 48):
        assert 0.5 < issued.forecast.mean.mean() < 2


def test_several_series_keep_their_order():
    small = daily_wave(10, 0.01)
    large = replace(small, home="next door", kwh=10 * small.kwh)
    issued = issue(forecaster("msvr"), [large, small], BERLIN, small.end, 24)
    assert [one.forecast.mean.mean() for one in issued] == pytest.approx([10, 1], rel=0.05)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lstn", "did you mean lstm"),
        ("prophet", "compare --list"),
        ("msvr+wether", "did you mean weather"),
        ("swhsa+weather", "takes no feature group"),
    ],
)
def test_a_wrong_name_gets_a_hint(name, message):
    with pytest.raises(InputError, match=message):
        forecaster_named(name)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setattr("hems_forecast.core.errors.find_spec", lambda _: None)
    with pytest.raises(MissingExtraError, match=r"swhsa needs statsmodels.*pip install '\.\[methods\]'"):
        forecaster_named("SWHSA")


def test_the_servable_methods_import_nothing_heavy():
    script = (
        "import sys; from hems_forecast.methods.catalog import SERVABLE, forecaster_named;"
        "[forecaster_named(name) for name in SERVABLE];"
        "print(sorted({'pandas', 'sklearn', 'tensorflow', 'statsmodels', 'xgboost'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
