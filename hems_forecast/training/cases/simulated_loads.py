"""These simulated loads follow a timer, a thermostat or a strict routine, as few in the public data do."""

import numpy as np
from scipy.signal import lfilter

from hems_forecast.core.hours import DAY, Floats, Ints
from hems_forecast.core.site import Site
from hems_forecast.forecasting import nanstats


def drift(rng: np.random.Generator, length: int, memory: float) -> Floats:
    """Make noise of unit size that forgets itself over about `memory` steps."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(length), zi=[rng.normal() * keep])[
        0
    ]


def timer_load(rng: np.random.Generator, site: Site, hours: Ints) -> Floats:
    """Simulate a boiler or storage heater, released at a set time and on until the day's need is met."""
    start = rng.uniform(21, 28) % DAY if rng.random() < 0.7 else rng.uniform(0, DAY)
    ignores_summer_time = rng.random() < 0.3
    clock = hours + site.calendar.utc_offset(hours[:1] if ignores_summer_time else hours) - int(start)
    day, since_release = clock // DAY - clock[0] // DAY, clock % DAY
    days = int(day.max()) + 1
    noise = 0.7 * rng.standard_normal(days) + 0.7 * drift(rng, days, rng.uniform(2, 20))
    need = rng.uniform(1, 7) * np.exp(rng.uniform(0.02, 0.5) * noise)
    if rng.random() < 0.35:
        cold = np.bincount(day, _cold(rng, site, hours)) / np.maximum(np.bincount(day), 1)
        need *= cold
    need = np.minimum(need, rng.uniform(4, 9)) * (rng.random(days) > rng.choice([0, 0, 0.03, 0.3]))
    if rng.random() < 0.3:  # Someone switches it on and off for spells of days or weeks.
        need *= np.cumsum(rng.random(days) < 1 / rng.uniform(5, 40)) % 2 == rng.integers(2)
    begin = start % 1 * rng.integers(2) + np.abs(rng.choice([0, 0, 0.1, 0.7]) * rng.standard_normal(days))
    if rng.random() < 0.2:  # timed to finish, not to start, at the set hour
        begin = begin + need.max() - need
    if rng.random() < 0.15:  # someone resets the timer
        begin[rng.integers(days) :] += rng.uniform(1, 5)
    on_from, on_to = begin[day], (begin + need)[day]
    share = np.clip(on_to - since_release, 0, 1) - np.clip(on_from - since_release, 0, 1)
    if rng.random() < 0.2:
        share *= np.where(site.calendar.is_day_off(hours), *rng.permutation([1, rng.uniform(0, 0.7)]))
    return rng.uniform(1, 6) * share


def heating_load(rng: np.random.Generator, site: Site, hours: Ints) -> Floats:
    """Simulate a heat pump that follows the cold, with a night setback and hours when the grid blocks it."""
    clock = site.calendar.hour_of_day(hours)
    schedule = np.exp(rng.uniform(0, 0.5) * drift(rng, DAY, 3))
    for blocked in rng.integers(DAY, size=rng.integers(4)):
        schedule[blocked] *= rng.uniform(0, 0.5)
        schedule[(blocked + 1) % DAY] *= 1.3
    habit = np.exp(rng.uniform(0.03, 0.25) * drift(rng, len(hours), rng.uniform(12, 200)))
    duty = np.clip(rng.uniform(0.2, 0.6) * _cold(rng, site, hours) * schedule[clock] * habit, 0, 1)
    # Whole compressor runs, so that an hour's energy jumps about though the day's is steady.
    run = rng.uniform(0.05, 0.9)
    delivered = np.floor(np.cumsum(duty) / run + rng.uniform(0, 0.8) * rng.random(len(hours))) * run
    return rng.uniform(1.5, 5) * np.clip(np.diff(np.maximum.accumulate(delivered), prepend=0), 0, 1)


def routine_load(rng: np.random.Generator, site: Site, hours: Ints) -> Floats:
    """Repeat the same working day and day off, with nothing but noise on top."""
    shapes = rng.uniform(0, 0.9) * np.stack([drift(rng, DAY, rng.uniform(0.5, 6)) for _ in range(2)])
    if rng.random() < 0.4:
        shapes = np.round(shapes)
    kind = site.calendar.is_day_off(hours) * rng.integers(2)
    noise = 0.7 * rng.random() ** 2 * rng.standard_normal(len(hours))
    return np.exp(rng.normal(-1, 0.7) + shapes[kind, site.calendar.hour_of_day(hours)] + noise)


def _cold(rng: np.random.Generator, site: Site, hours: Ints) -> Floats:
    """Give the heat demand, which is 1 at twelve degrees below the point where heating starts."""
    temp = site.weather.at(hours)
    temp = np.where(
        np.isnan(temp), nanstats.fill(nanstats.mean(temp, 0), 8) + 3 * drift(rng, len(hours), 72), temp
    )
    keep = np.exp(-1 / rng.uniform(1, 30))
    felt = lfilter([1 - keep], [1, -keep], temp, zi=[temp[0] * keep])[0]
    return np.maximum(rng.uniform(13, 20) - felt, 0) / 12
