"""This package reads MQTT devices, Home Assistant, weather services, prices and files."""
