"""This package makes the cases that the networks learn from."""
