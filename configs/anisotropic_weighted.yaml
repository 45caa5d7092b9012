# Anisotropic moments: degree 4 along x, but only 2 along y.
dimension: 2
level: 3
index_set: {type: weighted, weights: [1, 2], degree: 4}
sampler: {type: random, seed: 1, draw: by_leaf}
runs: 5
samples: {base: 2, exponents: [13, 24]}  # N = 2^13 ... 2^24
reference: exact
