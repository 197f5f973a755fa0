# The latent-variable model against GGLasso, and on all the leukaemia genes.
equivalence: false
measurements:
  - latent_peers
  - {name: latent_genes, alpha: 0.35}
  - {name: latent_genes, alpha: 0.25}
