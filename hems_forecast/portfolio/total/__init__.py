"""This package turns the sums over the homes into the forecast of the total."""
