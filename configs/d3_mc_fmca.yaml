# The paper's experiment with random points in d = 3, in the conventions of its authors' library.
dimension: 3
level: 3  # halvings per axis: 512 leaves
index_set: {type: total_degree, degree: 2}
sampler: {type: random, seed: 1, draw: by_leaf}
runs: 10
samples: {base: 5120, exponents: [15, 28]}  # N = base + 2^i - 2 for i = 15 ... 28
reference: 536876030  # i = 29
convention: fmca
