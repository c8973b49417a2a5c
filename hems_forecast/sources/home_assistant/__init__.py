"""This package talks to Home Assistant: its Supervisor, Energy dashboard, statistics and weather."""
