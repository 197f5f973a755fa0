"""The reference run, and the pages that are made from its records."""
