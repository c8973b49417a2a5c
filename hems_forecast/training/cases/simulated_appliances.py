"""These simulated appliances take their habits from a real home, since the data has few real ones."""

import numpy as np

from hems_forecast.core.hours import DAY, Floats
from hems_forecast.training.cases.noise import delayed, drift, log_uniform, spells
from hems_forecast.training.cases.simulated_loads import Setting


def peak_load(setting: Setting) -> Floats:
    """Simulate a kettle or an oven by the tops of the home's own peaks."""
    rng, activity = setting.rng, setting.activity
    tops = np.maximum(activity - np.quantile(activity[::5], 1 - log_uniform(rng, 0.02, 0.4)), 0)
    return log_uniform(rng, 0.02, 0.4) * tops ** rng.uniform(0.3, 1) + _standby(setting)


def programme_load(setting: Setting) -> Floats:
    """Simulate a washing machine or a dishwasher, which runs once enough life has gone on."""
    rng, length = setting.rng, len(setting.hours)
    urge = (
        setting.activity ** rng.uniform(0.5, 2)
        * np.exp(rng.uniform(0, 1.5) * drift(rng, DAY, 3))[setting.clock]
    )
    due = np.cumsum(urge / (urge.mean() + 1e-9)) / (DAY * log_uniform(rng, 0.4, 8))
    regularity = log_uniform(rng, 0.4, 8)
    starts = np.searchsorted(due, np.cumsum(rng.gamma(regularity, 1 / regularity, int(due[-1]) + 9)))
    duration = log_uniform(rng, 0.3, 3) * np.exp(rng.uniform(0, 0.5) * rng.standard_normal((len(starts), 1)))
    begin, hour = rng.random((len(starts), 1)), np.arange(8)
    share = np.clip(begin + duration - hour, 0, 1) - np.clip(begin - hour, 0, 1)
    running = np.bincount((starts[:, None] + hour).ravel(), share.ravel(), length)[:length]
    return log_uniform(rng, 0.1, 3) * np.minimum(running, 1) + _standby(setting)


def presence_load(setting: Setting) -> Floats:
    """Simulate a television, a computer or lights, which are on while the home is lively."""
    rng = setting.rng
    lively = delayed(np.sqrt(setting.activity), log_uniform(rng, 0.2, 2))
    lively += rng.uniform(0, 0.5) * drift(rng, DAY, 4)[setting.clock]
    threshold = np.quantile(lively[::5], rng.uniform(0.4, 0.93))
    share = np.clip((lively - threshold) / log_uniform(rng, 0.05, 1), 0, 1)
    return log_uniform(rng, 0.03, 0.4) * share * setting.wander(0.2) + _standby(setting)


def cycling_load(setting: Setting) -> Floats:
    """Simulate a fridge or a freezer, with a compressor that cycles and perhaps a heater that defrosts."""
    rng, length = setting.rng, len(setting.hours)
    warmth = rng.uniform(0, 0.03) * (delayed(setting.temp, 12) - 12) + rng.uniform(0, 0.15) * setting.activity
    duty = np.minimum(rng.uniform(0.2, 0.6) * np.exp(np.minimum(warmth, 1)) * setting.wander(0.15), 0.97)
    pace = np.exp(log_uniform(rng, 0.01, 0.3) * drift(rng, length, 2)) / log_uniform(rng, 0.4, 5)
    end = np.cumsum(pace)
    before, after = (np.floor(phase) * duty + np.minimum(phase % 1, duty) for phase in (end - pace, end))
    share = (after - before) / pace
    if rng.random() < 0.4:
        by = np.cumsum(duty / duty.mean() if rng.random() < 0.6 else np.ones(length))
        share += rng.uniform(0.3, 1.5) * np.diff(by // log_uniform(rng, 10, 80), prepend=0)
    return log_uniform(rng, 0.04, 0.2) * share + _standby(setting)


def steady_load(setting: Setting) -> Floats:
    """Simulate a router or a fan, which hardly varies until someone changes it."""
    rng, length = setting.rng, len(setting.hours)
    jitter = log_uniform(rng, 0.003, 0.1) * drift(rng, length, log_uniform(rng, 0.2, 30))
    level = np.exp(jitter) * (1 + log_uniform(rng, 0.003, 0.2) * setting.activity) * setting.wander(0.05)
    level *= np.where(spells(rng, length, log_uniform(rng, 100, 4000)), 1, rng.uniform(0.3, 1))
    return log_uniform(rng, 0.003, 0.15) * level


def _standby(setting: Setting) -> Floats:
    rng = setting.rng
    return steady_load(setting) * rng.uniform(0, 0.2) if rng.random() < 0.5 else np.zeros(len(setting.hours))
