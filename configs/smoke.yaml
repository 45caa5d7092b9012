# A small experiment that takes seconds.
dimension: 2
level: 2
index_set: {type: total_degree, degree: 2}
sampler: {type: random, seed: 1, draw: by_leaf}
runs: 3
samples: {base: 2, exponents: [10, 16]}  # N = 2^10 ... 2^16
reference: 1e6
