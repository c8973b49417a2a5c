"""This package forecasts what solar panels will make, from their own history and any weather."""
