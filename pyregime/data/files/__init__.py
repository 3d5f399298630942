"""The steps from a file to a series: bytes, a grid of cells, its layout, dates and numbers."""
