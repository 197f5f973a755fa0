"""Telling a table's format from its content, and a reader for each that returns a `Grid`."""
