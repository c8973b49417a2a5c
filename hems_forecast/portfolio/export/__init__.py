"""This package puts a portfolio forecast in the formats that others take, and sends it."""
