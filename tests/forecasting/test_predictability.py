import json

import numpy as np
import pytest

from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.evaluation import predictability_text as sentences
from hems_forecast.forecasting.evaluation.entropy import corrected_entropy, weighted_permutation_entropy
from hems_forecast.forecasting.evaluation.predictability import assess
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.training.corpus import read_set
from tests.loads import BERLIN, START, dryer, evening_home


def verdict(series, record=None):
    return assess(default_forecaster(), series, BERLIN, series.end, record)


def record_of(errors):
    ones = np.ones(len(errors))
    return TrackRecord(START + np.arange(len(errors)), 1 + errors, ones, 0.9 * ones, ones, 1.1 * ones)


def test_the_ampds_fridge_has_the_papers_entropy(shared):
    fridge = next(load for load in read_set(shared / "data" / "ampds").series if load.name == "fridge")
    assert weighted_permutation_entropy(fridge.kwh) == pytest.approx(0.928, abs=0.002)


def test_the_correction_sees_through_short_noise_and_rare_spikes():
    rng = np.random.default_rng(0)
    week_of_noise, spikes = rng.random(168), np.where(rng.random(2000) < 0.01, 1.0, 0)
    repeating = np.tile(rng.random(24), 84)
    assert weighted_permutation_entropy(spikes) < weighted_permutation_entropy(repeating)
    assert weighted_permutation_entropy(week_of_noise) < 0.65
    assert min(corrected_entropy(week_of_noise), corrected_entropy(spikes)) > 0.9
    assert corrected_entropy(repeating) < 0.6


def test_a_noisier_home_is_told_to_expect_more_error():
    calm, noisy = verdict(evening_home(50, noise=0.08)), verdict(evening_home(50, noise=0.7))
    assert (calm.grade, noisy.grade) == ("excellent", "fair")
    assert calm.relative_error == pytest.approx(0.08 * 0.8, abs=0.015)
    assert noisy.sentence.startswith("Usually within 0.")
    assert noisy.scored_hours == 28 * 24


def test_a_dryer_is_described_by_its_runs():
    assert verdict(dryer(84)).sentence == "Runs about twice a week; the hour cannot be foreseen."


@pytest.mark.parametrize(
    ("usual", "boost", "every"), [(0.017, 0.06, 168), (0.5, 1.5, 12)], ids=["freezer", "pump"]
)
def test_a_load_that_never_stops_is_not_described_by_its_peaks(usual, boost, every):
    kwh = usual * np.random.default_rng(0).uniform(0.8, 1.2, 40 * 24)
    kwh[::every] = boost
    assert verdict(LoadSeries("load", START, kwh)).sentence.startswith("Usually within")


@pytest.mark.parametrize(
    ("kwh", "sentence"),
    [
        ([], sentences.NO_READINGS),
        ([np.nan] * 99, sentences.NO_READINGS),
        ([0.3] * 30, sentences.TOO_EARLY),
        ([0.3] * 99 + [np.nan] * 999, sentences.TOO_FEW),
        ([0.0] * 999, sentences.UNUSED),
        ([0.04] * 999, "Reads exactly 40 Wh every hour; its meter may be frozen, so check it."),
    ],
)
def test_constant_empty_and_short_series_get_a_sentence_and_no_nan(kwh, sentence):
    result = verdict(LoadSeries("plug", START, np.array(kwh)))
    assert (result.grade, result.sentence) == ("unknown", sentence)
    json.dumps(result.as_dict(), allow_nan=False)


def test_a_load_that_idles_at_one_level_is_inside_its_band():
    idling = dryer(84)
    assert verdict(LoadSeries("dryer", START, idling.kwh + 0.003)).inside_80 > 0.9


def test_the_forecasts_really_issued_are_judged_once_there_are_enough():
    result = verdict(evening_home(28), record_of(np.tile([0.05, 0.25], 14 * 24)))
    assert (result.mae_kwh, result.inside_80) == pytest.approx((0.15, 0.5))
    assert result.sentence == "Usually within 0.3 kWh an hour; the day's total within 14 %."


@pytest.mark.parametrize(
    ("earlier", "lately", "drifted"), [(0.1, 0.2, True), (0.1, 0.13, False), (0, 0, False)]
)
def test_drift_is_recent_error_well_above_earlier_error(earlier, lately, drifted):
    record = record_of(np.repeat([earlier, lately], [24 * 24, 4 * 24]))
    assert record.drifted(START + 28 * 24) is drifted


def test_a_washing_day_like_earlier_ones_is_no_drift():
    errors = np.zeros(28 * 24)
    errors[[100, 650]] = 2
    assert not record_of(errors).drifted(START + 28 * 24)
