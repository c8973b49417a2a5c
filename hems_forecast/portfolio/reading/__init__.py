"""This package reads a retailer's meter files and list of homes, a part at a time."""
