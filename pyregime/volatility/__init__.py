"""Conditional variance with long memory, and the SEMIFARMA model around it."""
