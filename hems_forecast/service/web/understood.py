"""This module holds what was read from an uploaded file, as it passes from the reader to the service."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.metering.metered import Metered
from hems_forecast.service.names import PANELS, series_key

ANSWER_NAME, ARRAYS_NAME = "answer.json", "readings.npz"


@dataclass(frozen=True)
class FileSeries:
    """This is one series of a file. `facts` describe it, and `runs` give it as if one meter had."""

    name: str
    facts: dict[str, Any]
    runs: list[Metered]


@dataclass(frozen=True)
class Understood:
    """`home_meters` are the file's own meters, from which its household and its solar were worked out."""

    summary: str
    notes: list[str]
    series: list[FileSeries]
    home_meters: list[Metered]

    def metered(self, names: Mapping[str, str]) -> list[Metered]:
        """Give the readings of the series that `names` lists, under the names that it gives them."""
        chosen = {one.name: name for one in self.series if (name := names.get(one.name, "").strip())}
        if not chosen:
            raise InputError("Nothing is chosen: say which load the readings belong to.")
        if len({series_key(name) for name in chosen.values()}) < len(chosen):
            raise InputError("Two columns are set to the same load: leave one of them out.")
        # The home's meters only balance as a whole, so they are kept only if nothing of them is changed.
        whole = {one.name for one in self.series} & {HOUSEHOLD, PANELS}
        kept = whole if all(chosen.get(name) == name for name in whole) else set()
        return (self.home_meters if kept else []) + [
            replace(run, channel=chosen[one.name], role="solar" if chosen[one.name] == PANELS else "load")
            for one in self.series
            if one.name in chosen.keys() - kept
            for run in one.runs
        ]

    def save(self, folder: Path) -> None:
        arrays: list[Any] = []

        def listed(runs: list[Metered]) -> list[Any]:
            arrays.extend(array for run in runs for array in (run.kwh, run.share))
            return [(run.channel, run.role, int(run.start), int(run.step_minutes)) for run in runs]

        series = [(one.name, one.facts, listed(one.runs)) for one in self.series]
        answer = [self.summary, self.notes, series, listed(self.home_meters)]
        np.savez(folder / ARRAYS_NAME, *arrays)
        (folder / ANSWER_NAME).write_text(json.dumps({"understood": answer}))

    @classmethod
    def load(cls, folder: Path) -> Understood:
        """Give what the reader saved, or raise its refusal."""
        if not (folder / ANSWER_NAME).exists():
            raise InputError("The file has not been read yet: preview it first.")
        answer = json.loads((folder / ANSWER_NAME).read_text())
        if "refusal" in answer:
            raise InputError(answer["refusal"])
        summary, notes, series, home_meters = answer["understood"]
        with np.load(folder / ARRAYS_NAME) as file:
            arrays = iter(file.values())

            def runs(listed: list[Any]) -> list[Metered]:
                return [
                    Metered(channel, role, start, step, next(arrays), next(arrays))
                    for channel, role, start, step in listed
                ]

            found = [FileSeries(name, facts, runs(listed)) for name, facts, listed in series]
            return cls(summary, notes, found, runs(home_meters))


def save_refusal(folder: Path, refusal: str) -> None:
    (folder / ANSWER_NAME).write_text(json.dumps({"refusal": refusal}))
