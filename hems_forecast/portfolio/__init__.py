"""This package adds homes up into a retailer's portfolio, and exports its forecast."""
