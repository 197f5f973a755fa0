"""The machine: compilation, BLAS, threads and memory."""
