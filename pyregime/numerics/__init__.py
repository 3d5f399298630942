"""Regression, optimisation, inference and compiled kernels, on plain arrays."""
