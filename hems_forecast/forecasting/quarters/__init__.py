"""This package splits hourly forecasts into quarter-hours, and revises them as the hour goes by."""
