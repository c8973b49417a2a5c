"""These simulated loads follow a timer, a thermostat or a strict routine, as few in the public data do."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hems_forecast.core.hours import DAY, Bools, Floats, Ints
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats
from hems_forecast.training.cases.noise import delayed, drift, log_uniform, spells


@dataclass(frozen=True)
class Setting:
    """A simulated load runs in the `hours` of a real home, and answers to the life in it."""

    rng: np.random.Generator
    site: Site
    hours: Ints
    home_kwh: Floats

    @cached_property
    def activity(self) -> Floats:
        """Give the real home's use above its standby level, with a mean of about 1."""
        kwh = nanstats.fill(self.home_kwh, nanstats.fill(nanstats.mean(self.home_kwh, 0), 1))
        above = np.maximum(kwh - np.quantile(kwh[::7], 0.15), 0)
        return above / (above.mean() + 1e-6)

    @cached_property
    def temp(self) -> Floats:
        """Give the real temperature, or a made-up one where there is none."""
        temp = self.site.weather.at(self.hours)
        if not np.isnan(temp).any():
            return temp
        by_day = 3 * np.cos(2 * np.pi / DAY * (self.clock - 15))
        made_up = nanstats.fill(nanstats.mean(temp, 0), 10) + by_day + 3 * drift(self.rng, len(temp), 72)
        return np.where(np.isnan(temp), made_up, temp)

    @cached_property
    def clock(self) -> Ints:
        return self.site.calendar.hour_of_day(self.hours)

    @cached_property
    def day_off(self) -> Bools:
        return self.site.calendar.is_day_off(self.hours)

    def cold(self) -> Floats:
        """Give a building's heat demand, which is 1 at twelve degrees below where heating starts."""
        rng = self.rng
        sun = nanstats.fill(self.site.weather.at(self.hours, "ghi_wm2"), 0) * rng.uniform(0, 0.015)
        felt = delayed(self.temp + sun, log_uniform(rng, 1, 40))
        return np.maximum(rng.uniform(12, 21) - felt, 0) / 12

    def wander(self, most: float) -> Floats:
        """Give a factor near 1 that drifts over hours or weeks, by a share of up to `most`."""
        rng = self.rng
        return np.exp(rng.uniform(0, most) * drift(rng, len(self.hours), log_uniform(rng, 8, 600)))


def timer_load(setting: Setting) -> Floats:
    """Simulate a boiler or storage heater, released at a set time and on until the day's need is met."""
    rng, hours = setting.rng, setting.hours
    start = rng.uniform(21, 28) % DAY if rng.random() < 0.7 else rng.uniform(0, DAY)
    ignores_summer_time = rng.random() < 0.25
    clock = hours + setting.site.calendar.utc_offset(hours[:1] if ignores_summer_time else hours) - int(start)
    day, since_release = clock // DAY - clock[0] // DAY, clock % DAY
    need = _daily_need(setting, day)
    begin = _daily_start(rng, need) + start % 1 * rng.integers(2)
    share = np.zeros(len(hours))
    # A home's heaters fill up one after another, so their power falls in steps.
    stages = rng.choice([1, 1, 1, 2, 4])
    for stage in range(stages):
        end = begin + need * (rng.uniform(0.3, 1) if stage else 1)
        share += np.clip(end[day] - since_release, 0, 1) - np.clip(begin[day] - since_release, 0, 1)
    if rng.random() < 0.3:  # The thermostat tops up until the release ends.
        idle = (since_release > (begin + need)[day]) & (since_release < rng.uniform(6, 11))
        share += idle * (rng.random(len(hours)) < rng.uniform(0.1, 0.5)) * rng.uniform(0.05, 0.3)
    if rng.random() < 0.2:
        share *= np.where(setting.day_off, *rng.permutation([1, rng.uniform(0, 0.7)]))
    return log_uniform(rng, 0.8, 8) * share / stages**0.5


def heating_load(setting: Setting) -> Floats:
    """Simulate heating that follows the cold, with a night setback and hours when the grid blocks it."""
    rng, length = setting.rng, len(setting.hours)
    schedules = np.tile(np.exp(rng.uniform(0, 0.7) * drift(rng, DAY, log_uniform(rng, 1, 8))), (2, 1))
    kinds = slice(rng.integers(1, 3))  # Some grids block on working days only.
    for blocked in rng.integers(DAY, size=rng.integers(5)):
        schedules[kinds, blocked] *= rng.uniform(0, 0.6) * rng.integers(2)
        schedules[kinds, (blocked + 1) % DAY] *= rng.uniform(1, 1.6)
    if rng.random() < 0.2:
        schedules *= np.roll(np.arange(DAY) < rng.integers(6, 19), rng.integers(DAY))
    demand = setting.cold() ** rng.uniform(1, 1.4) + rng.uniform(0, 0.2) * rng.integers(2)
    duty = rng.uniform(0.15, 0.7) * demand * setting.wander(0.3)
    if rng.random() < 0.2:  # Someone turns the thermostat up or down.
        duty *= np.where(spells(rng, length, log_uniform(rng, 48, 1000)), 1, rng.uniform(0, 0.8))
    duty = np.minimum(duty * schedules[setting.day_off.astype(int), setting.clock], 1)
    # The compressor makes whole runs, so that an hour's energy jumps about though the day's is steady.
    run = log_uniform(rng, 0.05, 2)
    runs = np.cumsum(duty) / run + rng.uniform(0, 0.5) * drift(rng, length, log_uniform(rng, 0.3, 10))
    delivered = run * (np.floor(runs) + np.minimum(runs % 1 / np.maximum(duty, 0.02), 1))
    share = np.minimum(np.diff(np.maximum.accumulate(delivered), prepend=delivered[0]), 1) * (duty > 0)
    return log_uniform(rng, 1, 9) * share


def cooling_load(setting: Setting) -> Floats:
    """Simulate air conditioning, run by a thermostat alone or only while someone is about."""
    rng, length = setting.rng, len(setting.hours)
    felt = delayed(setting.temp, log_uniform(rng, 0.5, 6))
    demand = np.maximum(felt - rng.uniform(15, 24), 0) / rng.uniform(4, 12) * setting.wander(0.4)
    demand *= np.exp(rng.uniform(0, 0.6) * drift(rng, DAY, 4))[setting.clock]
    if rng.random() < 0.5:
        demand *= delayed(setting.activity, 2) > rng.uniform(0.2, 1)
    demand *= np.exp(rng.uniform(0.05, 0.4) * drift(rng, length, 1.5))
    return log_uniform(rng, 1, 5) * np.minimum(demand, 1)


def routine_load(setting: Setting) -> Floats:
    """Simulate a shop, a farm or a pump: a strict day or week, with noise and slow changes on top."""
    rng, length = setting.rng, len(setting.hours)
    shapes = rng.uniform(0, 1.1) * np.stack([drift(rng, DAY, log_uniform(rng, 0.5, 8)) for _ in range(3)])
    if rng.random() < 0.4:
        shapes = np.round(shapes)
    if rng.random() < 0.4:  # It has opening hours, and a day that closes early.
        opens, hour = rng.uniform(4, 11), np.arange(DAY)
        lengths = np.array([[rng.uniform(7, 13)], [0], [rng.uniform(3, 12)]])
        is_open = np.clip(hour + 1 - opens, 0, 1) - np.clip(hour + 1 - opens - lengths, 0, 1)
        shapes = 0.2 * shapes * is_open + rng.uniform(0.4, 2.2) * is_open
    kind = setting.day_off * (rng.random() < 0.6)
    if rng.random() < 0.4:
        kind = np.where(setting.site.calendar.weekday(setting.hours) == rng.integers(7), 2, kind)
    noise = 0.6 * rng.random() ** 2 * drift(rng, length, log_uniform(rng, 0.1, 4))
    return np.exp(rng.normal(-0.7, 0.9) + shapes[kind.astype(int), setting.clock] + noise) * setting.wander(
        0.2
    )


def _daily_need(setting: Setting, day: Ints) -> Floats:
    """Give the hours for which a timer's load must run on each day."""
    rng, days = setting.rng, int(day.max()) + 1

    def daily(hourly: Floats) -> Floats:
        return np.bincount(day, hourly) / np.maximum(np.bincount(day), 1)

    noise = 0.7 * rng.standard_normal(days) + 0.7 * drift(rng, days, rng.uniform(2, 20))
    need = rng.uniform(1, 7) * np.exp(log_uniform(rng, 0.02, 0.5) * noise)
    kind = rng.random()
    if kind < 0.35:  # A storage heater charges by the cold of the day before, or of the night.
        need *= np.roll(daily(setting.cold()), rng.integers(2))
    elif kind < 0.75:  # A boiler makes up for the water that the day before drew.
        need *= (0.25 + 0.75 * np.minimum(np.roll(daily(setting.activity), 1), 2)) ** rng.uniform(0.3, 1)
    if rng.random() < 0.15:  # It heats further once a week, against legionella.
        need[rng.integers(7) :: 7] += rng.uniform(0.5, 2)
    need = np.minimum(need, rng.uniform(4, 10)) * (rng.random(days) > rng.choice([0, 0, 0, 0.03, 0.3]))
    return need * spells(rng, days, log_uniform(rng, 5, 100)) if rng.random() < 0.2 else need


def _daily_start(rng: np.random.Generator, need: Floats) -> Floats:
    """Give the hours by which each day's run starts after the release."""
    days = len(need)
    begin = np.abs(rng.choice([0, 0, 0.1, 0.7]) * drift(rng, days, log_uniform(rng, 0.2, 5)))
    if rng.random() < 0.2:  # It is timed to finish, not to start, at the set hour.
        begin += need.max() - need
    if rng.random() < 0.15:  # Someone resets the timer.
        begin[rng.integers(days) :] += rng.uniform(1, 5)
    return begin
