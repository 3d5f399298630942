"""Summaries, tables, exports and plots. Nothing here knows of a method."""
