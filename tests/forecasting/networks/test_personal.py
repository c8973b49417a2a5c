import json
import re
import zipfile

import numpy as np
import pytest

from hems_forecast.core.errors import ModelError
from hems_forecast.forecasting.baselines import WEEK_MEAN, YESTERDAY
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import issue
from hems_forecast.forecasting.forecaster import Succession
from hems_forecast.forecasting.networks.network import Network, pretrained_paths
from hems_forecast.forecasting.networks.personal import FILE_NAME, PersonalModel, set_aside
from hems_forecast.forecasting.past import Past
from tests.loads import BERLIN, START, dryer, evening_home


@pytest.fixture
def folder(tmp_path):
    PersonalModel({path.stem: path.read_bytes() for path in pretrained_paths()}, START).write(tmp_path)
    return tmp_path


def test_the_shipped_weights_stay_under_10_mb():
    assert 0 < sum(path.stat().st_size for path in pretrained_paths()[0].parent.rglob("*.onnx")) < 10e6


def test_a_stored_model_is_used_and_named(folder):
    home = evening_home(10)
    assert issue(default_forecaster(folder), [home], BERLIN, home.end, 24)[0].model == "personal"
    assert default_forecaster(folder / "none").name == "default"


def test_a_model_forecasts_only_the_series_that_it_names(tmp_path):
    home, other = evening_home(10), dryer(10)
    PersonalModel({"one": pretrained_paths()[0].read_bytes()}, START, ("dryer",)).write(tmp_path)
    own, shipped = (
        issue(default_forecaster(it), [home, other], BERLIN, home.end, 24) for it in (tmp_path, None)
    )
    assert [one.model for one in own] == ["default", "personal"]
    assert np.allclose(own[0].forecast.mean, shipped[0].forecast.mean, rtol=1e-4)
    assert not np.allclose(own[1].forecast.mean, shipped[1].forecast.mean, rtol=1e-4)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:1000], lambda data: data[:9000] + b"?" * 9 + data[9009:], lambda _: b""]
)
def test_a_damaged_model_is_refused_and_can_be_kept_aside(folder, damage):
    damaged = damage((folder / FILE_NAME).read_bytes())
    (folder / FILE_NAME).write_bytes(damaged)
    with pytest.raises(ModelError, match="damaged"):
        default_forecaster(folder)
    set_aside(folder)
    assert default_forecaster(folder).name == "default"
    assert [path.read_bytes() for path in folder.iterdir()] == [damaged]


def test_a_model_that_does_not_take_its_formats_inputs_is_refused_on_loading(tmp_path):
    mislabelled = re.sub(rb"(format\x12\x01)\d", rb"\g<1>1", pretrained_paths()[0].read_bytes())
    PersonalModel({"one": mislabelled}, START).write(tmp_path)
    with pytest.raises(ModelError, match="damaged"):
        default_forecaster(tmp_path)


def test_the_manifest_names_the_networks(tmp_path):
    model = PersonalModel({"renamed": pretrained_paths()[0].read_bytes()}, START)
    model.write(tmp_path)
    assert PersonalModel.read(tmp_path) == model


def test_a_model_from_a_newer_release_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / FILE_NAME, "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": 99}))
    with pytest.raises(ModelError, match="newer release"):
        default_forecaster(tmp_path)
    newer = re.sub(rb"(format\x12\x01)\d", rb"\g<1>9", pretrained_paths()[0].read_bytes())
    with pytest.raises(ModelError, match="format 9"):
        Network(newer, "x")


def test_a_model_is_not_asked_about_the_days_before_it_took_over():
    past = Past.of_series(evening_home(20), BERLIN, START + 24 * np.array([12, 9, 10]))
    means = Succession(YESTERDAY, WEEK_MEAN, START + 240).forecast(past, 24).mean
    assert np.array_equal(means[1], YESTERDAY.forecast(past, 24).mean[1])
    assert np.array_equal(means[[0, 2]], WEEK_MEAN.forecast(past, 24).mean[[0, 2]])
