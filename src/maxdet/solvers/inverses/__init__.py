"""The ways to get W = X⁻¹."""
