"""Home Assistant: its Supervisor, Energy dashboard, long-term statistics and weather."""
