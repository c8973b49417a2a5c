"""This package runs the trained networks, both the shipped ones and a home's own."""
