"""This package carries a home's own forecast to its retailer."""
