"""Whole analyses, built from the methods."""
