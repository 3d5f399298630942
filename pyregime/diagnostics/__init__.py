"""Tests of a series or of a model's residuals."""
