"""Autoregressions whose coefficients depend on the state."""
