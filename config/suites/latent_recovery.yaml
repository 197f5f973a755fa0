# Finding a known network under hidden factors: the latent model, against removing components.
equivalence: false
measurements:
  - {name: latent_recovery, n: 50, samples: 5000}
  - {name: latent_recovery, n: 200, samples: 5000}
