"""This package reads electricity prices from Home Assistant, MQTT, a file or a tariff."""
