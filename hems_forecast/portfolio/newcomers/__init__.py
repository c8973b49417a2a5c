"""Forecasts for homes without readings, from homes like them, after Solheim."""
