"""This package holds the methods of Zharova and Scherz, which learn from windows of 24 hours."""
