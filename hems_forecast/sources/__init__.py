"""Where data comes from: MQTT devices, Home Assistant, weather services and files."""
