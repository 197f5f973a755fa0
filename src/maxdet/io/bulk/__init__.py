"""The body of a large delimited file, parsed by pyarrow.

It gives the grid that `parse_rows` would, or gives up. So it has no messages of its own.
"""
