"""This package holds the two-branch network of Mey et al."""
