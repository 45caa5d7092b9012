# The paper's experiment with random points in d = 1, in the conventions of its authors' library.
dimension: 1
level: 10  # halvings per axis: 1024 leaves
index_set: {type: total_degree, degree: 2}
sampler: {type: random, seed: 1, draw: by_leaf}
runs: 10
samples: {base: 3072, exponents: [15, 28]}  # N = base + 2^i - 2 for i = 15 ... 28
reference: 536873982  # i = 29
convention: fmca
