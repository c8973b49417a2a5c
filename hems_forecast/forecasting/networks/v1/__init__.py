"""This package holds the features and the head of network format 1.

Stored personal models depend on every column and its place, so nothing here may change a value.
"""
