"""Three ways to have W = X⁻¹: dense LAPACK, the chordal kernels, and no factorisation at all."""
