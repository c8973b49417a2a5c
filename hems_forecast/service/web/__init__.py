"""The page, the read-only JSON API and the upload of meter files."""
