"""Evidence for a result: the comparison of the two engines."""
