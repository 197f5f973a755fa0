"""Which edges exist, and which centralities can be trusted."""
