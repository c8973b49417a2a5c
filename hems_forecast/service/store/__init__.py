"""This package keeps everything that the service stores, in one SQLite file that it upgrades and repairs."""
