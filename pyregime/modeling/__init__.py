"""The model layer: what every model inherits, its forecasts, and choosing among models."""
