"""A home's own networks, trained further on its data, and the one file that holds them."""

import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from hems_forecast.core.errors import ModelError, NewerModelError
from hems_forecast.core.forecast import Forecast
from hems_forecast.core.hours import Hour
from hems_forecast.forecasting.forecaster import Forecaster, forecast_each_by
from hems_forecast.forecasting.networks.network import Ensemble, Network
from hems_forecast.forecasting.past import Past

FILE_NAME = "networks.zip"
_FORMAT = 1
_MANIFEST = "manifest.json"
_UNLISTED_NETWORKS = ("lstm", "cnn-lstm")  # The first manifests did not name their networks.


@dataclass(frozen=True)
class PersonalModel:
    """Exported networks by architecture, trained on hours before `trained_until`."""

    networks: dict[str, bytes]
    trained_until: Hour

    @classmethod
    def read(cls, folder: Path) -> "PersonalModel | None":
        path = folder / FILE_NAME
        try:
            with zipfile.ZipFile(path) as archive:
                manifest = json.loads(archive.read(_MANIFEST))
                if manifest["format"] > _FORMAT:
                    raise NewerModelError(f"The model {path} is from a newer release: upgrade, or remove it.")
                networks = {
                    name: archive.read(f"{name}.onnx")
                    for name in manifest.get("networks", _UNLISTED_NETWORKS)
                }
                return cls(networks, int(manifest["trained_until"]))
        except FileNotFoundError:
            return None
        except (
            OSError,
            EOFError,
            LookupError,
            TypeError,
            ValueError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise ModelError(f"The model {path} is damaged: remove it, and it is trained anew.") from error

    def write(self, folder: Path) -> None:
        """Atomically: after a crash the folder holds the old model or the new, never a part."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            manifest = {"format": _FORMAT, "trained_until": self.trained_until, "networks": [*self.networks]}
            archive.writestr(_MANIFEST, json.dumps(manifest))
            for name, network in self.networks.items():
                archive.writestr(f"{name}.onnx", network)
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"{FILE_NAME}.draft"
        with draft.open("wb") as file:
            file.write(content.getvalue())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(folder / FILE_NAME)

    def ensemble(self) -> Ensemble:
        networks = [Network(network, f"{FILE_NAME} ({name})") for name, network in self.networks.items()]
        return Ensemble("personal", networks)


@dataclass(frozen=True)
class Succession:
    """`later` from the hour `handover` on, and `earlier` before it.

    A model is never asked about days it trained on, which would flatter it and narrow its bands.
    """

    earlier: Forecaster
    later: Forecaster
    handover: Hour

    @property
    def name(self) -> str:
        return self.later.name

    def forecast(self, past: Past, hours: int) -> Forecast:
        return forecast_each_by([self.earlier, self.later], past.origins >= self.handover, past, hours)


def set_aside(folder: Path) -> None:
    """Keep a model that cannot be read, under a name that is not loaded."""
    if (path := folder / FILE_NAME).exists():
        kept = len(list(folder.glob(f"{FILE_NAME}.damaged*")))
        path.replace(folder / f"{FILE_NAME}.damaged-{kept + 1}")
