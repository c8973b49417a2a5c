"""This package scores issued forecasts, and renders a run as one HTML file."""
