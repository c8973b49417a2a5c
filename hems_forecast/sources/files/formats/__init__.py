"""This package turns each file format into plain tables."""
