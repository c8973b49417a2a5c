"""Hourly load forecasts with honest ranges."""

__version__ = "0.1.0"
