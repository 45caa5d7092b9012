# A non-uniform measure: the density vanishes at both ends of x, and is infinite at y = 0.
dimension: 2
level: 2
index_set: {type: total_degree, degree: 2}
measure: {type: beta, a: [2, 0.5], b: [2, 1]}
sampler: {type: random, seed: 1, draw: by_leaf}
runs: 5
samples: {base: 2, exponents: [11, 20]}  # N = 2^11 ... 2^20
reference: exact
