import pytest

from hems_forecast.service.forecasts import personalising
from hems_forecast.training.launch import TrainingOutcome
from tests.service.harness import HOUR, HOUSE, Clock, Running, flat

DAY = 86400
OPTIONS = {
    "personalise": True,
    "history": [flat("household", 0.5, days=60)],
    "loads": [HOUSE | {"model": "week-mean"}],
}


@pytest.fixture
def trainer(monkeypatch):
    """Stands in for the TensorFlow child, which has tests of its own."""

    def personalise(series, site, now, personal_dir, stop):
        personalise.days.append((now - HOUR) // 24)
        return personalise.outcome

    personalise.days, personalise.outcome = [], TrainingOutcome("kept", "No better than the current model.")
    monkeypatch.setattr(personalising, "personalise", personalise)
    return personalise


def live(running, days, kwh=0.5):
    for _ in range(days):
        running.clock.now += DAY
        running.service.import_series([flat("household", kwh, days=1, end=int(running.clock.now // 3600))])
        running.settle()
        running.settle(5)
        running.until(lambda: "Training on" not in running.health("Personalising").detail, "the training")


def test_it_trains_weekly_also_across_a_restart(tmp_path, trainer):
    clock = Clock()
    for days in (4, 5):
        with Running(tmp_path, clock=clock, **OPTIONS) as running:
            live(running, days)
    assert trainer.days == [1, 8]
    assert running.health("Personalising").detail == "No better than the current model."


def test_a_failure_is_shown_and_tried_again_the_next_day(tmp_path, trainer):
    trainer.outcome = TrainingOutcome("failed", "Training ran out of memory.")
    with Running(tmp_path, **OPTIONS) as running:
        live(running, 2)
        health = running.health("Personalising")
        assert (trainer.days, health.state, health.detail) == (
            [1, 2],
            "warning",
            "Training ran out of memory.",
        )
        assert running.view().issued.start == HOUR + 48


def test_drift_brings_training_forward(tmp_path, trainer, monkeypatch):
    monkeypatch.setattr(
        "hems_forecast.forecasting.evaluation.track_record.TrackRecord.drifted",
        lambda _, now: now >= HOUR + 96,
    )
    with Running(tmp_path, **OPTIONS) as running:
        live(running, 5)
    assert trainer.days == [1, 4]
