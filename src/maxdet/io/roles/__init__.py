"""Giving each row and column of a file a role, and a reason for it."""
