"""This package reads meter, weather and properties files as people download them."""
