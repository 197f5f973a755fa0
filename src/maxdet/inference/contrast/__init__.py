"""The permutation test of whether groups have the same network."""
