# The paper's experiment with random points in d = 2, in the conventions of its authors' library.
dimension: 2
level: 5  # halvings per axis: 1024 leaves
index_set: {type: total_degree, degree: 2}
sampler: {type: random, seed: 1, draw: by_leaf}
runs: 10
samples: {base: 6144, exponents: [15, 28]}  # N = base + 2^i - 2 for i = 15 ... 28
reference: 536877054  # i = 29
convention: fmca
