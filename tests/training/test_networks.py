import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hems_forecast.forecasting.networks.network import Network, pretrained_paths
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.forecasting.networks.v2.features import Features
from hems_forecast.forecasting.networks.v2.head import decode
from hems_forecast.forecasting.past import Past
from hems_forecast.training.corpus import read_sets
from hems_forecast.training.export import load_weights, to_onnx
from hems_forecast.training.networks import KerasNetwork, keras
from tests.forecasting.networks.test_format_1 import FOLDER as FORMAT_1
from tests.loads import BERLIN, START, dryer, evening_home, write_csv


@pytest.mark.parametrize("path", pretrained_paths(), ids=lambda path: path.stem)
def test_keras_and_onnx_agree_on_the_shipped_weights(path):
    past = Past.of_many([evening_home(40), dryer(40)], BERLIN, START + 950)
    features = Features.of(past, 48)
    inputs, for_the_head = features.inputs, (features.anchors, features.spread)
    model = KerasNetwork(path.stem, inputs)
    load_weights(model, path.read_bytes())
    raw = model(inputs)
    served = Network.load(path).run(inputs)
    assert_allclose(served, raw, atol=1e-4)
    assert_allclose(Network(to_onnx(model), "again").run(inputs), served, atol=1e-6)
    for trained_on, published in zip(
        decode(raw, *for_the_head, keras.ops), decode(served, *for_the_head), strict=True
    ):
        assert_allclose(published, trained_on, rtol=1e-3, atol=1e-4)


def test_training_data_holds_no_test_home_test_hour_or_restricted_weather(shared):
    for data in read_sets(shared / "data"):
        facts = json.loads((shared / "data" / data.name / "set.json").read_text())
        training = data.for_training(hold_out=False)
        homes = {load.home for load in training.series}
        assert not homes if facts["test_homes"] == "all" else not homes & set(facts["test_homes"])
        assert "solar" not in {load.name for load in training.series}
        if "test_from" in facts:
            assert (
                max(str(data.site.calendar.date_of(load.end - 1)) for load in training.series)
                < facts["test_from"]
            )
        assert data.name != "refit" or not training.site.weather.values
        assert not data.validation_homes & {load.home for load in data.for_training(hold_out=True).series}


@pytest.fixture
def town(tmp_path, monkeypatch):
    """Give a folder with one small data set."""
    monkeypatch.setattr("hems_forecast.training.cases.sampling._FIRST_BATCHES", 2)
    monkeypatch.setattr("hems_forecast.training.cases.sampling.BATCH", 32)
    folder = tmp_path / "data" / "town"
    folder.mkdir(parents=True)
    (folder / "set.json").write_text('{"timezone": "Europe/Berlin", "test_homes": []}')
    rows = pd.read_csv(write_csv(tmp_path / "load.csv", evening_home(40), dryer(40)), parse_dates=["time"])
    rows.to_parquet(folder / "load.parquet")
    return folder.parent


def test_train_gives_the_same_weights_for_the_same_seed(cli, tmp_path, town):
    for name in ("a", "b"):
        assert cli("train", town, "--steps", 2, "--out", tmp_path / name).code == 0
    inputs = Features.of(Past.of_many([dryer(9)], BERLIN, START + 200), 24).inputs
    for path in pretrained_paths():
        assert (tmp_path / "a" / path.name).read_bytes() == (tmp_path / "b" / path.name).read_bytes()
        assert np.isfinite(Network.load(tmp_path / "a" / path.name).run(inputs)).all()


def test_training_does_not_go_on_from_an_older_format(cli, tmp_path, town):
    for name, network in PersonalModel.read(FORMAT_1).networks.items():
        (tmp_path / f"{name}.onnx").write_bytes(network)
    outcome = cli("train", town, "--start-from", tmp_path, "--out", tmp_path / "out")
    assert (outcome.code, "has format 1" in outcome.err) == (2, True)


def test_train_names_a_folder_without_data(cli, tmp_path):
    outcome = cli("train", tmp_path)
    assert (outcome.code, "holds no data sets" in outcome.err) == (2, True)
