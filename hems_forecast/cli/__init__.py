"""The hems-forecast command."""
