"""Reading and writing files, transforming series, and example data."""
