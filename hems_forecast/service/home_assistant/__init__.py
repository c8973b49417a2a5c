"""Home Assistant as the service's source of loads, place, weather and broker."""

from hems_forecast.service.home_assistant.link import start

__all__ = ["start"]
