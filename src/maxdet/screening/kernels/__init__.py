"""The arithmetic of the n²N product: 8-bit integers, or floats."""
