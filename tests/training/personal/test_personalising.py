import re
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from hems_forecast.core.series import LoadSeries, SeriesKind
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.training import launch
from hems_forecast.training.personal import personalising
from hems_forecast.training.personal.personalising import HomeTrainer
from tests.loads import BERLIN, START, evening_home


def every_other_day(days):
    """A habit that the shipped networks have hardly met."""
    home = evening_home(days, noise=0.1)
    return replace(home, kwh=home.kwh * np.where(np.arange(days * 24) // 24 % 2, 2.5, 1))


def personalise(folder, series=None, stop=None):
    series = series or every_other_day(120)
    return launch.personalise([series], BERLIN, series.end, folder, stop or threading.Event())


def test_the_child_learns_a_habit_and_says_what_it_gained(tmp_path):
    outcome = personalise(tmp_path)
    assert outcome.state == "adopted", outcome.detail
    assert re.search(r"\d\d\.\d % on household", outcome.detail)
    model = PersonalModel.read(tmp_path)
    assert (model.trained_until, model.series) == (START + 92 * 24, ("household",))


def test_held_out_days_are_not_trained_on(monkeypatch):
    monkeypatch.setattr(personalising, "_SHARES", [1.0])  # the held-out days do choose among these
    monkeypatch.setattr(personalising, "_MIN_STEPS", 5)
    home, trainer = every_other_day(60), HomeTrainer()
    changed = LoadSeries(home.name, START, np.concatenate([home.kwh[: 32 * 24], 3 * home.kwh[32 * 24 :]]))
    first, second = (trainer.train([load], BERLIN, home.end, None).model for load in (home, changed))
    assert first.networks == second.networks


def test_a_machine_short_of_memory_is_told_so(tmp_path, monkeypatch):
    monkeypatch.setattr(launch, "free_bytes", lambda: 600_000_000)
    outcome = personalise(tmp_path)
    assert (outcome.state, "this machine has 600 MB" in outcome.detail) == ("skipped", True)


def test_solar_is_not_trained_on(tmp_path):
    panels = replace(evening_home(120, name="roof"), kind=SeriesKind.SOLAR)
    assert personalise(tmp_path, panels).state == "skipped"


def test_a_short_history_is_skipped(tmp_path):
    assert personalise(tmp_path, evening_home(55)).state == "skipped"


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
