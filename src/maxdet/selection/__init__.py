"""Choosing alpha from the data."""
