"""This package is the hems-forecast command."""
