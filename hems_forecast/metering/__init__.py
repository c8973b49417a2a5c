"""This package turns what meters said into series that can be trusted. Start at `home_energy`."""
