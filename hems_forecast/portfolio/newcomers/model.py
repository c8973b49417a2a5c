"""This module forecasts one day of a home with no readings from the established homes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import RidgeCV

from hems_forecast.core.forecast import LEVELS, SCORES, Forecast
from hems_forecast.core.hours import DAY, WEEK, Floats, Ints
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import DayGrid, usual_day
from hems_forecast.portfolio.newcomers.classifiers import fit_classifier
from hems_forecast.portfolio.newcomers.clusters import cluster_curve, ward_labels
from hems_forecast.portfolio.newcomers.encoding import EncodedProperties
from hems_forecast.portfolio.newcomers.export import ExportGuess
from hems_forecast.portfolio.reading.supply_points import SupplyPoint
from hems_forecast.portfolio.settings import NewcomerSettings
from hems_forecast.portfolio.target import Target

_YEAR = 8766
_DAYS = 28
_FEWEST_HOMES = 3
_LEAST_KWH = 0.005  # An emptier home says nothing of the others.
_TYPICAL_KWH, _TYPICAL_SIGMA = 0.4, 1.0
_LEVEL_DOUBT = 0.3  # A year's consumption can be at least this far from the present level.
_RIDGES = np.geomspace(1, 1000, 7)


@dataclass(frozen=True, eq=False)
class Cluster:
    share: float
    profile: Floats  # This is the mean kWh at each clock hour.


class Newcomers:
    """This model is fitted on the readings before the target's origin."""

    def __init__(
        self,
        points: Sequence[SupplyPoint],
        traits: EncodedProperties,
        site: Site,
        target: Target,
        settings: NewcomerSettings,
        seed: int = 0,
    ) -> None:
        grid, homes = DayGrid.of(target, _DAYS), [point.load for point in points]
        loads = grid.loads(homes)
        profiles = usual_day(loads)
        usable = ((~np.isnan(loads)).sum(axis=(1, 2)) >= WEEK) & (profiles.mean(axis=1) > _LEAST_KWH)
        self._traits, self._clock = traits, target.clock
        self.clusters: list[Cluster] = []
        read = [point for point, own in zip(points, loads, strict=True) if np.count_nonzero(own >= 0) >= WEEK]
        self._export = ExportGuess(read, traits, grid, site)
        if usable.sum() < _FEWEST_HOMES:
            return
        homes = [homes[row] for row in np.flatnonzero(usable).tolist()]
        loads, profiles = loads[usable], profiles[usable]
        labels, level = ward_labels(profiles, settings.clusters), profiles.mean(axis=1)
        members = [labels == label for label in range(labels.max() + 1)]
        self.clusters = [Cluster(float(own.mean()), profiles[own].mean(axis=0)) for own in members]
        measured_level = np.where(np.isnan(loads), np.nan, level[:, None, None])
        relative = [nanstats.mean(loads[own], 0) / nanstats.mean(measured_level[own], 0) for own in members]
        curves = [cluster_curve(load, grid, site, settings) for load in relative]

        values, annual = traits.of([home.home for home in homes])
        measured = [np.nanmean(home.known_at(target.origin).kwh[-_YEAR:]) for home in homes]
        size = nanstats.fill(annual / _YEAR, np.maximum(measured, _LEAST_KWH))
        known = _Known(loads, level, labels, np.array(curves), values, settings, seed)
        self._with_annual, self._without = _Guess(known, size), _Guess(known, None)

    def forecast(self, homes: Sequence[str]) -> Forecast:
        """Give the load of some homes, (homes, the day's hours)."""
        values, annual = self._traits.of(homes)
        if not self.clusters:
            level = nanstats.fill(annual / _YEAR, _TYPICAL_KWH)
            mu = np.repeat(np.log(level)[:, None] - _TYPICAL_SIGMA**2 / 2, len(self._clock), axis=1)
            return Forecast.from_lognormal(mu, np.full_like(mu, _TYPICAL_SIGMA))
        knots, mean = np.empty((len(homes), DAY, len(LEVELS))), np.empty((len(homes), DAY))
        for guess, rows in ((self._with_annual, ~np.isnan(annual)), (self._without, np.isnan(annual))):
            if rows.any():
                knots[rows], mean[rows] = guess.day(values[rows], annual[rows] / _YEAR)
        return Forecast.from_knots(knots[:, self._clock], mean[:, self._clock])

    def export(self, homes: Sequence[str]) -> Forecast:
        """Give the export of some homes, (homes, the day's hours)."""
        mean = self._export.day(self._traits.of(homes)[0])[:, self._clock]
        spread = np.exp(_TYPICAL_SIGMA * SCORES - _TYPICAL_SIGMA**2 / 2)
        return Forecast(mean[..., None] * spread, mean, np.ones_like(mean))


@dataclass(frozen=True, eq=False)
class _Known:
    """These are the established homes. `curves` is (clusters, days, 24), with the day to forecast last."""

    loads: Floats
    level: Floats
    labels: Ints
    curves: Floats
    traits: Floats
    settings: NewcomerSettings
    seed: int


class _Guess:
    """A guess is a level from a regression, times the clusters' curves weighed by the classifier.

    The spread is how far the established homes lie from the same guess made for them.
    """

    def __init__(self, known: _Known, size: Floats | None) -> None:
        self._centre = None if size is None else float(np.log(size).mean())
        self._curves = known.curves[:, -1]
        inputs, offset = self._inputs(known.traits, np.ones(len(known.level)) if size is None else size)
        self._chances: Callable[[Floats], Floats] = fit_classifier(
            known.settings.classifier, inputs, known.labels, known.seed
        )
        wanted = np.log(known.level) - offset
        self._level = RidgeCV(alphas=_RIDGES, scoring="neg_mean_squared_error", store_cv_results=True)
        self._level.fit(inputs, wanted)
        left_out = self._level.cv_results_[:, np.argmin(np.abs(_RIDGES - self._level.alpha_))]
        level = np.exp(left_out + offset)
        self._to_mean = known.level.sum() / level.sum()
        self._doubt = np.sqrt(max(_LEVEL_DOUBT**2 - np.var(wanted - left_out), 0))
        chances = self._chances(inputs)
        guessed = level[:, None, None] * np.einsum("hc,cdk->hdk", chances, known.curves)
        self._ratios = _quantiles_by_cluster(known.loads / guessed, chances)

    def day(self, traits: Floats, size: Floats) -> tuple[Floats, Floats]:
        """Give the knots and the mean at each clock hour."""
        inputs, offset = self._inputs(traits, size)
        chances = self._chances(inputs)
        guess = np.exp(self._level.predict(inputs) + offset)[:, None] * (chances @ self._curves)
        logs = np.einsum("hc,ckl->hkl", chances, np.log(self._ratios + 1e-4))
        median = logs[..., SCORES == 0]
        wider = median + np.sign(SCORES) * np.hypot(logs - median, self._doubt * SCORES)
        return guess[..., None] * np.exp(wider), guess * self._to_mean

    def _inputs(self, traits: Floats, size: Floats) -> tuple[Floats, Floats]:
        offset = np.zeros(len(traits)) if self._centre is None else np.log(size) - self._centre
        return np.column_stack([traits, np.clip(offset, -3, 3)]), offset


def _quantiles_by_cluster(ratios: Floats, chances: Floats) -> Floats:
    """Give (clusters, 24, levels) quantiles of (homes, days, 24) ratios, each home counting by its chance."""
    quantiles = np.tile(np.exp(_TYPICAL_SIGMA * SCORES), (chances.shape[1], DAY, 1))
    for hour in range(DAY):
        home, day = np.nonzero(~np.isnan(ratios[..., hour]))
        order = np.argsort(ratios[home, day, hour])
        ordered, weights = ratios[home, day, hour][order], np.cumsum(chances[home[order]] + 0.01, axis=0)
        for cluster, weight in enumerate(weights.T if len(order) else ()):
            quantiles[cluster, hour] = ordered[np.searchsorted(weight, LEVELS * weight[-1])]
    return quantiles
