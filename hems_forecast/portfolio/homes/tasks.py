"""This module holds the tasks that a worker is given, each on one part of the input."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import Ints
from hems_forecast.portfolio.homes.batch import Added, Batch, BatchJob
from hems_forecast.portfolio.homes.group_sums import GroupSums
from hems_forecast.portfolio.homes.households import needs_training
from hems_forecast.portfolio.reading.customers import Terms
from hems_forecast.portfolio.reading.parts import Part
from hems_forecast.portfolio.reading.supply_points import SupplyPoint

BATCH = 128


@dataclass(frozen=True, eq=False)
class PartTask:
    """A task covers these `homes` of a part, which have these `terms`."""

    job: BatchJob
    part: Part
    homes: list[str]
    terms: Terms
    sampled: frozenset[str]


def add_forecasts(task: PartTask) -> Added:
    added = nothing_added(task.job, task.terms.group)
    for batch in batches(task.job, _points(task), task.terms):
        sampled = np.array([point.home in task.sampled for point in batch.points])
        job = task.job if sampled.any() else replace(task.job, replayed=[])
        replace(batch, job=job).add_established(sampled, added)
    return added


def add_readings(task: PartTask) -> Added:
    added = nothing_added(task.job, task.terms.group)
    for batch in batches(task.job, _points(task), task.terms):
        batch.add_readings(added)
    return added


def nothing_added(job: BatchJob, groups: Ints) -> Added:
    return Added([GroupSums(np.unique(groups)) for _ in job.days])


def batches(job: BatchJob, points: Sequence[SupplyPoint], terms: Terms) -> Iterator[Batch]:
    """Cut homes into batches, keeping those of a region together since they share their weather."""
    order = np.argsort(terms.region, kind="stable")
    size = len(points) + 1 if needs_training(job.settings.model) else BATCH
    for first in range(0, len(points), size):
        rows = order[first : first + size]
        yield Batch(job, [points[row] for row in rows.tolist()], terms[rows])


def _points(task: PartTask) -> list[SupplyPoint]:
    found = {point.home: point for point in task.part.read().points}
    if missing := [home for home in task.homes if home not in found]:
        raise InputError(
            f"The readings of {missing[0]} changed during the run: run again once they are written."
        )
    return [found[home] for home in task.homes]
