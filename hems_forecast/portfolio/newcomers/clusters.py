"""This module clusters daily profiles, and models each cluster's answer to the weather and the calendar."""

import numpy as np
from sklearn.cluster import AgglomerativeClustering
from sklearn.linear_model import GammaRegressor, Ridge
from sklearn.metrics import pairwise_distances_argmin

from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.portfolio.day_tables import DayGrid, degree_hours, fading
from hems_forecast.portfolio.settings import ClusterModel, NewcomerSettings

_SMALLEST = 3
_HOMES_PER_CLUSTER = 6
_SIZE_WEIGHT = 0.25
_HALF_LIFE_DAYS = 7
_RIDGE = 3.0
_FLOOR = 0.02


def ward_labels(profiles: Floats, clusters: int) -> Ints:
    """Cluster (homes, 24) mean profiles by shape and size; 0 is the cluster that uses least."""
    level = profiles.mean(axis=1, keepdims=True)
    points = np.sqrt(profiles / level) + _SIZE_WEIGHT * np.log(level)
    clusters = min(clusters, len(profiles) // _HOMES_PER_CLUSTER)
    if clusters < 2:
        return np.zeros(len(profiles), dtype=np.int64)
    labels = AgglomerativeClustering(clusters, linkage="ward").fit_predict(points)
    kept = np.flatnonzero(np.bincount(labels) >= _SMALLEST)
    kept = kept[np.argsort([level[labels == label].mean() for label in kept])]
    # A home or two on their own cannot be learnt from, so they join the nearest cluster.
    nearest = pairwise_distances_argmin(points, [points[labels == label].mean(axis=0) for label in kept])
    own = labels[:, None] == kept
    return np.where(own.any(axis=1), own.argmax(axis=1), nearest)


def cluster_curve(load: Floats, grid: DayGrid, site: Site, settings: NewcomerSettings) -> Floats:
    """Model a cluster's (days, 24) load, which is near 1. The last day is the one to forecast."""
    inputs = _inputs(load, grid, site, settings.lag)
    known = ~np.isnan(load.ravel())
    weight = np.repeat(fading(len(load), _HALF_LIFE_DAYS), DAY)[known]
    if settings.cluster_model is ClusterModel.GAMMA:
        model = GammaRegressor(alpha=_RIDGE / weight.sum(), solver="newton-cholesky")
    else:
        model = Ridge(alpha=_RIDGE)
    model.fit(inputs[known], np.maximum(load.ravel()[known], _FLOOR), sample_weight=weight)
    return np.clip(model.predict(inputs), _FLOOR, 2 * np.nanmax(load) + _FLOOR).reshape(load.shape)


def _inputs(load: Floats, grid: DayGrid, site: Site, lag: bool) -> Floats:
    clock = np.broadcast_to(np.eye(DAY), (len(load), DAY, DAY))
    angle = 2 * np.pi * np.arange(DAY) / DAY
    waves = [np.ones(DAY), *(wave(turns * angle) for turns in (1, 2, 3) for wave in (np.sin, np.cos))]
    day_off = site.calendar.is_day_off(grid.hours)
    columns = [0.5 * day_off * wave for wave in waves]
    columns += [nanstats.fill(driver, 0) for driver in degree_hours(site.weather, grid.hours)]
    if lag:
        unusual = nanstats.fill(load - nanstats.mean(load, 0), 0)
        last = grid.last_known(unusual)
        columns += [last, np.broadcast_to(last.mean(axis=1, keepdims=True), last.shape)]
    return np.dstack([10 * clock, *columns]).reshape(load.size, -1)
