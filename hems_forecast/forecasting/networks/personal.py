"""This module reads and writes the file that holds a home's own, further trained networks."""

import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hems_forecast.core.errors import ModelError, NewerModelError
from hems_forecast.core.hours import DAY, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.forecaster import Forecaster, Succession
from hems_forecast.forecasting.networks.network import Ensemble, Network
from hems_forecast.forecasting.past import Past

FILE_NAME = "networks.zip"
_FORMAT = 2
_MANIFEST = "manifest.json"
_UNLISTED_NETWORKS = ("lstm", "cnn-lstm")  # The first manifests did not name their networks.
_ANY_CASE = Past.of_many([LoadSeries("any", 0, np.ones(DAY))], Site(), DAY)


@dataclass(frozen=True)
class PersonalModel:
    """This holds exported networks by name, which learnt from the hours before `trained_until`.

    They forecast the named `series`. A model of format 1 names none, and forecasts them all.
    """

    networks: dict[str, bytes]
    trained_until: Hour
    series: tuple[str, ...] | None = None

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
                series = manifest.get("series")
                return cls(
                    networks, int(manifest["trained_until"]), None if series is None else tuple(series)
                )
        except FileNotFoundError:
            return None
        except (
            OSError,
            EOFError,
            LookupError,
            OverflowError,
            TypeError,
            ValueError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise ModelError(f"The model {path} is damaged: remove it, and it is trained anew.") from error

    def write(self, folder: Path) -> None:
        """Write atomically, so that after a crash the folder holds the old model or the new, never a part."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            manifest = {"format": _FORMAT, "trained_until": self.trained_until, "networks": [*self.networks]}
            archive.writestr(_MANIFEST, json.dumps(manifest | {"series": self.series}))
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
        ensemble = Ensemble("personal", networks)
        ensemble.forecast(_ANY_CASE, 1)  # A model that loads but cannot run is refused now, not every hour.
        return ensemble

    def in_place_of(self, shipped: Forecaster) -> Forecaster:
        return Succession(shipped, self.ensemble(), self.trained_until, self.series)


def set_aside(folder: Path) -> None:
    """Keep a model that cannot be read, under a name that is not loaded."""
    if (path := folder / FILE_NAME).exists():
        kept = len(list(folder.glob(f"{FILE_NAME}.damaged*")))
        path.replace(folder / f"{FILE_NAME}.damaged-{kept + 1}")
