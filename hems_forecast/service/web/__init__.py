"""This package serves the page and the read-only JSON API, and takes uploaded meter files."""
