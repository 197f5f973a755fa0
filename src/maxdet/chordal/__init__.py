"""Chordal embeddings, and the log-det barrier and its conjugate on them."""
