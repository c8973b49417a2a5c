"""This package turns the readings of a table into each home's energy."""
