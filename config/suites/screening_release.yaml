# Screening beside the release: genotypes at large and small alphas, and a whole fit of cryg10000
# against the bare int8 product. About six minutes on two cores.
equivalence: false
measurements:
  - {name: screening_genotypes, n: 300000, alpha: 0.7}
  - {name: screening_genotypes, n: 40000, alpha: 0.5}
  - {name: screening_genotypes, n: 40000, alpha: 0.3}
  - {name: screening_genotypes, n: 40000, alpha: 0.2}
  - screening_whole_fit
