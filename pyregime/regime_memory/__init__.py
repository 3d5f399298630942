"""Long memory whose parameter changes with the state of the series."""
