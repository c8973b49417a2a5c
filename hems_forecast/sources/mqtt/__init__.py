"""Meters that publish over MQTT."""
