"""Analyses written out for people to read."""
