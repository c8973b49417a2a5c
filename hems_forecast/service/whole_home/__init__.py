"""This package keeps the forecasts of solar, the grid and quarter-hours, and revises them within the hour."""
