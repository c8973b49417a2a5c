"""This package holds the features and the head of network format 1."""
