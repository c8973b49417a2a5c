"""This module runs trained networks as a forecaster, with ONNX Runtime."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime

from hems_forecast.core.errors import ModelError, NewerModelError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Floats
from hems_forecast.forecasting.networks.cycles import with_cycles
from hems_forecast.forecasting.networks.v1.constants import LEVELS
from hems_forecast.forecasting.networks.v1.features import Features
from hems_forecast.forecasting.networks.v1.head import decode
from hems_forecast.forecasting.networks.v2.features import features_of
from hems_forecast.forecasting.past import Past

# Each format of network has its own inputs. Personal models hold old formats, so none is ever removed.
FEATURES: dict[int, Callable[[Past, int], Features]] = {1: Features.of, 2: features_of}
MODEL_FORMAT = max(FEATURES)  # Training writes this format.
FORMAT_KEY = "hems_forecast.format"
ARCHITECTURES = ("lstm", "cnn-lstm")
_BATCH = 64  # A batch's arrays then stay in the processor's cache.
_OFTEN_IDLE, _NEARLY_IDLE = 0.3, 0.02  # These are shares of the hours and of the load's scale.


def pretrained_paths(for_appliances: bool = False) -> list[Path]:
    """Give the files of the shipped networks. Appliances have a pair of their own."""
    package = Path(__file__).resolve().parents[2]
    packed = package / "models"
    folder = packed if packed.is_dir() else package.parent / "models"
    return [folder / ("appliances" if for_appliances else "") / f"{name}.onnx" for name in ARCHITECTURES]


class Network:
    """This is one exported network, ready to run."""

    def __init__(self, model: bytes, source: str) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise ModelError(f"The model {source} is damaged: restore or remove it.") from error
        found = self._session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY, "")
        self.format = int(found) if found.isdecimal() else 0
        if self.format > MODEL_FORMAT:
            raise NewerModelError(
                f"The model {source} has format {found}, and this release reads up to {MODEL_FORMAT}: "
                "use the release that wrote it, or remove it."
            )
        if self.format not in FEATURES:
            raise ModelError(f"The model {source} names no known format: restore or remove it.")

    @classmethod
    def load(cls, path: Path) -> "Network":
        try:
            return cls(path.read_bytes(), str(path))
        except OSError as error:
            raise ModelError(f"The model {path} cannot be read ({error.strerror}): reinstall.") from error

    def run(self, inputs: dict[str, Floats]) -> Floats:
        return self._session.run(None, inputs)[0]


@dataclass(frozen=True)
class Ensemble:
    """An ensemble averages several networks' quantiles, means and chances of being on."""

    name: str
    networks: Sequence[Network]

    def __post_init__(self) -> None:
        if len({network.format for network in self.networks}) != 1:
            raise ModelError(f"The {self.name} networks are not all of one format: restore or remove them.")

    def forecast(self, past: Past, hours: int) -> Forecast:
        batches = (past[start : start + _BATCH] for start in range(0, len(past), _BATCH))
        forecasts = [self._forecast(FEATURES[self.networks[0].format](batch, hours)) for batch in batches]
        return with_cycles(Forecast.concatenate(forecasts), past)

    def _forecast(self, features: Features) -> Forecast:
        raw = np.stack([network.run(features.inputs) for network in self.networks])
        knots, mean, log_odds = decode(raw, features.inputs["ahead"])
        floor, scale = features.floor[:, None], features.scale[:, None]
        knots = knots.mean(axis=0)
        if features.widening is not None:
            median = knots[..., LEVELS == 0.5]
            knots = median + features.widening[:, None, None] * (knots - median)
        knots = _snapped(knots, features.floor_share)
        return Forecast(
            np.maximum(floor[..., None] + scale[..., None] * knots, 0),
            np.maximum(floor + scale * mean.mean(axis=0), 0),
            (1 + np.tanh(log_odds / 2).mean(axis=0)) / 2,
        )


def _snapped(knots: Floats, floor_share: Floats) -> Floats:
    """Give a load that idles at one exact level that very level, which a network can only come near."""
    return np.where((floor_share[:, None, None] > _OFTEN_IDLE) & (knots < _NEARLY_IDLE), 0, knots)
