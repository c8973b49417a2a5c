"""This package keeps the current forecast of every series, and the models that make it."""
