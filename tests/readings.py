"""These helpers feed meters and the MQTT intake."""

import json
from datetime import UTC
from math import isnan
from typing import NamedTuple

import numpy as np

from hems_forecast.core.series import LoadSeries
from hems_forecast.metering.metered import MIN_SHARE
from hems_forecast.metering.meters.energy_bins import Bin, metered_of
from hems_forecast.metering.meters.live import meter_for
from hems_forecast.metering.units import unit_named
from hems_forecast.sources.mqtt.intake import Intake

FIRST_HOUR = 500_016  # midnight UTC on 16 January 2027
START = FIRST_HOUR * 3600


class WholeHour(NamedTuple):
    hour: int
    kwh: float
    share: float

    @property
    def whole_kwh(self):
        return self.kwh / self.share if self.share >= MIN_SHARE else np.nan


def hours_of(bins):
    """Add up bins by the hour."""
    hours = {}
    for one in bins:
        _, kwh, share = hours.get(one.hour, (0, 0, 0))
        hours[one.hour] = WholeHour(one.hour, kwh + one.kwh, round(share + one.share * one.minutes / 60, 9))
    return sorted(hours.values())


def series_of(name, hours):
    kwh = {hour.hour: hour.whole_kwh for hour in hours}
    return LoadSeries.from_hours(name, np.array(list(kwh)), np.array(list(kwh.values())))


def binned(unit, readings, until=None, signed=False):
    """Give the bins, and the meter, after (minutes from START, value) readings."""
    meter = meter_for(unit_named(unit), signed)
    for minute, value in readings:
        meter.add(START + 60 * minute, value)
    return meter.close(None if until is None else START + 60 * until), meter


def metered(unit, readings, until=None, signed=False):
    bins, meter = binned(unit, readings, until, signed)
    return hours_of(bins), meter


def hourly(unit, readings, until=None, signed=False):
    """Give the kWh of each hour from START. An hour that was not measured is NaN."""
    kwh = {hour.hour: hour.whole_kwh for hour in metered(unit, readings, until, signed)[0]}
    return [kwh.get(hour, np.nan) for hour in range(FIRST_HOUR, max(kwh, default=0) + 1)]


def total(unit, readings, signed=False):
    return sum(hour.kwh for hour in metered(unit, readings, signed=signed)[0])


def every(minutes, values):
    return [(step * minutes, value) for step, value in enumerate(values)]


class Home:
    """This is an intake with a store of its own, on a clock in minutes from START."""

    def __init__(self, *loads, zone=UTC):
        self.loads, self.zone, self.bins, self.state, self.minute = loads, zone, {}, None, 0
        self.restart()

    def restart(self, at=None):
        self.minute = self.minute if at is None else at
        self.intake = Intake(self.loads, self.zone, json.loads(json.dumps(self.state)))
        self.intake.connected(self.now)

    @property
    def now(self):
        return START + 60 * self.minute

    def wait(self, until):
        """Let time pass with the service running."""
        while self.minute < until:
            self.minute = min(self.minute + 30, until)
            self.intake.flush(self.now, self.save)
        self.minute = until

    def send(self, minute, topic, payload, retained=False):
        self.wait(minute)
        if not isinstance(payload, bytes):
            payload = (payload if isinstance(payload, str) else json.dumps(payload)).encode()
        self.intake.receive(topic, payload, retained, self.now)

    def save(self, changes, state):
        self.state = state
        for run in changes:
            own = self.bins.setdefault((run.channel, run.role), {})
            for number, kwh, share in zip(
                run.steps.tolist(), run.kwh.tolist(), run.share.tolist(), strict=True
            ):
                if share == 0:
                    own.pop((run.step_minutes, number), None)
                elif not isnan(share):
                    own[run.step_minutes, number] = Bin(run.step_minutes, number, kwh, share)

    @property
    def stored(self):
        """This maps each channel to its stored hours."""
        return {
            name: {hour.hour: hour for hour in hours_of(own.values())} for (name, _), own in self.bins.items()
        }

    def metered(self):
        self.intake.flush(self.now, self.save)
        return [run for label, own in self.bins.items() for run in metered_of(own.values(), *label)]

    def series(self):
        self.intake.flush(self.now, self.save)
        return [series_of(name, hours.values()) for name, hours in self.stored.items()]

    def kwh(self, hours, name=None, start=0):
        self.wait(max(self.minute, 60 * (start + hours)))
        self.intake.flush(self.now, self.save)
        stored, first = self.stored.get(name or self.loads[0].name, {}), FIRST_HOUR + start
        return [stored[hour].whole_kwh if hour in stored else np.nan for hour in range(first, first + hours)]

    @property
    def health(self):
        return self.intake.health(self.now)[0]
