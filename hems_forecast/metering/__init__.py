"""Readings to hourly energy: units, counters, gaps and the home's balance."""
