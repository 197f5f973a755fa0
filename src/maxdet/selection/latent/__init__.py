"""The latent-variable model for users: at given penalties, or at ones that are chosen."""
