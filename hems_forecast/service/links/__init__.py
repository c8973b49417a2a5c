"""This package links the service to its broker, its meters, the weather and a retailer."""
