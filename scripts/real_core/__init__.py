"""The service against a real Home Assistant Core: `python -m scripts.real_core`."""
