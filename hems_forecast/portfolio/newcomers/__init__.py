"""This package forecasts new customers, who have no readings yet."""
