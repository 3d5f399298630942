"""Structural breaks in linear regressions."""
