"""This package is the long-running process. Start at `runtime`."""
