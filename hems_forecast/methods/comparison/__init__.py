"""Backtest several methods on the same hours, rank them, and report."""
