"""Shorthand for feeding meters and the MQTT intake."""

import json
from datetime import UTC

from hems_forecast.metering.meters.energy_bins import series_of
from hems_forecast.metering.meters.live import meter_for
from hems_forecast.metering.units import unit_named
from hems_forecast.sources.mqtt.intake import Intake

FIRST_HOUR = 500_016  # midnight UTC on 16 January 2027
START = FIRST_HOUR * 3600


def metered(unit, readings, until=None):
    """The hours, and the meter, after (minutes from START, value) readings."""
    meter = meter_for(unit_named(unit))
    for minute, value in readings:
        meter.add(START + 60 * minute, value)
    return meter.finish(None if until is None else START + 60 * until), meter


def hourly(unit, readings, until=None):
    """kWh by the hour from START, as a model would see them."""
    series = series_of("load", metered(unit, readings, until)[0])
    return series.between(FIRST_HOUR, max(series.end, FIRST_HOUR)).kwh.tolist()


def total(unit, readings):
    return sum(hour.kwh for hour in metered(unit, readings)[0])


def every(minutes, values):
    return [(step * minutes, value) for step, value in enumerate(values)]


class Home:
    """An intake with a store of its own, on a clock in minutes from START."""

    def __init__(self, *loads, zone=UTC):
        self.loads, self.zone, self.stored, self.state, self.minute = loads, zone, {}, None, 0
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

    def save(self, hours, state):
        self.state = state
        for name, revised in hours.items():
            self.stored.setdefault(name, {}).update((hour.hour, hour) for hour in revised)

    def series(self):
        self.intake.flush(self.now, self.save)
        return [series_of(name, hours.values()) for name, hours in self.stored.items()]

    def kwh(self, hours, name=None, start=0):
        self.wait(max(self.minute, 60 * (start + hours)))
        self.intake.flush(self.now, self.save)
        series = series_of("load", self.stored.get(name or self.loads[0].name, {}).values())
        return series.between(FIRST_HOUR + start, FIRST_HOUR + start + hours).kwh.tolist()

    @property
    def health(self):
        return self.intake.health(self.now)[0]
