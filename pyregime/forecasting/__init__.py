"""Forecasts and their intervals."""
