"""This package takes the service's loads, place, weather and broker from Home Assistant."""

from hems_forecast.service.home_assistant.link import start

__all__ = ["start"]
