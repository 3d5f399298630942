"""Long memory: fractional filters and estimators of d."""
