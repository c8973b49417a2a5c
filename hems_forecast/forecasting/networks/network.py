"""This module runs trained networks as a forecaster, with ONNX Runtime."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime
from onnxruntime.capi.onnxruntime_pybind11_state import InvalidArgument

from hems_forecast.core.errors import ModelError, NewerModelError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Floats
from hems_forecast.forecasting.networks.v1.forecast import forecast as forecast_in_format_1
from hems_forecast.forecasting.networks.v2.forecast import forecast as forecast_in_format_2
from hems_forecast.forecasting.past import Past

# Each format has its own inputs and head. Personal models hold old formats, so none is ever removed.
_FORMATS = {1: forecast_in_format_1, 2: forecast_in_format_2}
MODEL_FORMAT = max(_FORMATS)  # Training writes this format.
FORMAT_KEY = "hems_forecast.format"
ARCHITECTURES = ("lstm", "cnn-lstm")
_BATCH = 64  # A batch's arrays then stay in the processor's cache.


def pretrained_paths(subfolder: str = "") -> list[Path]:
    """Give the files of a pair of shipped networks."""
    package = Path(__file__).resolve().parents[2]
    packed = package / "models"
    folder = packed if packed.is_dir() else package.parent / "models"
    return [folder / subfolder / f"{name}.onnx" for name in ARCHITECTURES]


class Network:
    """This is one exported network, ready to run."""

    def __init__(self, model: bytes, source: str) -> None:
        self._damage = f"The model {source} is damaged: restore or remove it."
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no base class.
            raise ModelError(self._damage) from error
        found = self._session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY, "")
        self.format = int(found) if found.isdecimal() else 0
        if self.format > MODEL_FORMAT:
            raise NewerModelError(
                f"The model {source} has format {found}, and this release reads up to {MODEL_FORMAT}: "
                "use the release that wrote it, or remove it."
            )
        if self.format not in _FORMATS:
            raise ModelError(f"The model {source} names no known format: restore or remove it.")

    @classmethod
    def load(cls, path: Path) -> "Network":
        try:
            return cls(path.read_bytes(), str(path))
        except OSError as error:
            raise ModelError(f"The model {path} cannot be read ({error.strerror}): reinstall.") from error

    def run(self, inputs: dict[str, Floats]) -> Floats:
        try:
            return self._session.run(None, inputs)[0]
        except InvalidArgument as error:  # It does not take the inputs of the format that it names.
            raise ModelError(self._damage) from error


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
        forecast = _FORMATS[self.networks[0].format]
        return Forecast.concatenate([forecast(self._run, batch, hours) for batch in batches])

    def _run(self, inputs: dict[str, Floats]) -> Floats:
        return np.stack([network.run(inputs) for network in self.networks])
