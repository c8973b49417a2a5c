import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.forecast import LEVELS, Forecast
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.default import pretrained_forecaster
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.training import launch, personalising
from hems_forecast.training.personalising import Personaliser
from tests.loads import BERLIN, START, evening_home


def every_other_day(days):
    """A habit that the shipped networks have hardly met."""
    home = evening_home(days, noise=0.1)
    return replace(home, kwh=home.kwh * np.where(np.arange(days * 24) // 24 % 2, 2.5, 1))


def personalise(folder, series=None, stop=None):
    series = series or every_other_day(120)
    return launch.personalise([series], BERLIN, series.end, folder, stop or threading.Event())


class Oracle:
    name = "oracle"

    def __init__(self, series):
        self.series = series

    def forecast(self, past, hours):
        truth = np.nan_to_num(self.series.at(past.targets(hours)))
        return Forecast.from_knots(np.repeat(truth[..., None], len(LEVELS), axis=-1), truth)


def test_the_child_learns_a_habit_and_swaps_its_model_in(tmp_path):
    outcome = personalise(tmp_path)
    assert outcome.state == "adopted", outcome.detail
    assert PersonalModel.read(tmp_path).trained_until == START + 106 * 24


def test_held_out_days_are_not_trained_on_and_a_better_model_stays(monkeypatch):
    monkeypatch.setattr(personalising, "_SHARES", [1.0])  # the held-out days do choose among these
    monkeypatch.setattr(personalising, "_MIN_STEPS", 5)
    home, personaliser = every_other_day(50), Personaliser()
    changed = LoadSeries(home.name, START, np.concatenate([home.kwh[: 36 * 24], 3 * home.kwh[36 * 24 :]]))
    first = personaliser.train([home], BERLIN, home.end, Oracle(home))
    second = personaliser.train([changed], BERLIN, home.end, pretrained_forecaster())
    assert first.model == second.model
    assert not first.wins


def test_a_short_history_is_skipped(tmp_path):
    assert personalise(tmp_path, evening_home(41)).state == "skipped"


@pytest.mark.parametrize(
    ("child", "reason"),
    [
        ("import os; os.kill(os.getpid(), 9)", "memory ran out"),
        ("import os; os.kill(os.getpid(), 4)", "lacks AVX"),
        ("raise SystemExit(3)", "exit code 3"),
        ("print('not an outcome')", "could not be run"),
        (
            "import sys; sys.modules['keras'] = None; "
            "from hems_forecast.training.child import main; main(*sys.argv[1:])",
            "TensorFlow cannot be imported",
        ),
    ],
)
def test_a_child_that_fails_says_why_and_leaves_no_model(tmp_path, monkeypatch, child, reason):
    monkeypatch.setattr(launch, "_CHILD", [sys.executable, "-c", child])
    outcome = personalise(tmp_path)
    assert (outcome.state, reason in outcome.detail) == ("failed", True), outcome
    assert not list(tmp_path.iterdir())


def test_stopping_the_service_stops_the_child(tmp_path):
    stop = threading.Event()
    stop.set()
    assert personalise(tmp_path, stop=stop).detail == "Training was stopped."
