"""The record format, and the migrations that keep older records opening."""
