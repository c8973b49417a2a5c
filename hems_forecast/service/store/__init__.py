"""Everything the service keeps: one SQLite file, and how it is upgraded and repaired."""
