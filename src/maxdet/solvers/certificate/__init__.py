"""Every proof: on the pattern, outside it, after the ascent, and of existence."""
