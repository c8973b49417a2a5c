"""This package works out what the rows and columns of a table hold."""
