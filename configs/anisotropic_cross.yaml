# Anisotropic moments: a hyperbolic cross in d = 5 has 26 indices, where total degree 3 has 56.
dimension: 5
level: 1
index_set: {type: hyperbolic_cross, degree: 3}
sampler: {type: random, seed: 1, draw: by_leaf}
runs: 5
samples: {base: 2, exponents: [13, 24]}  # N = 2^13 ... 2^24
reference: exact
