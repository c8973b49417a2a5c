"""A portfolio run as one HTML file."""
