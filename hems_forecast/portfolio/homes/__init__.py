"""This package forecasts each home of a portfolio and adds the forecasts up by group."""
