"""From a load's past to its forecast, and how far to trust it."""
