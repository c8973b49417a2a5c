"""This package measures how good past forecasts were, and says so in words."""
