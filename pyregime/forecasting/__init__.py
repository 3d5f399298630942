"""Backtests, and tests that compare forecasts."""
