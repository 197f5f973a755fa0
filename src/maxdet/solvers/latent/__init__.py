"""The latent-variable model: a sparse S less a semidefinite L of low rank."""
