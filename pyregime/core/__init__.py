"""What every method shares: validation, results, errors and the registry."""
