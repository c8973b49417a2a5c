"""What the service says over MQTT: its own topics, and the entities that Home Assistant discovers."""
