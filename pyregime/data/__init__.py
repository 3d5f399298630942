"""Reading series, transforming them, and example data."""
