"""This package turns a series' past into its forecast, and says how far to trust it."""
