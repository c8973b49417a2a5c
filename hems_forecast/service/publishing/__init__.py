"""This package builds the service's MQTT topics, and the entities that Home Assistant discovers."""
