"""The contracts that every method shares: errors, options, samples, results and the registry."""
