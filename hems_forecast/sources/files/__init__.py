"""Meter, weather and properties files, read as people download them."""
