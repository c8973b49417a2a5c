"""This package holds the commands under `portfolio`."""
