# The paper's experiment with Halton points in d = 2, in the conventions of its authors' library.
dimension: 2
level: 5  # halvings per axis: 1024 leaves
index_set: {type: total_degree, degree: 2}
sampler: {type: halton, start: 101}  # this start gives the paper's leaf sizes
samples: {base: 8144, exponents: [1, 28]}  # N = base + 2^i - 2 for i = 1 ... 28
reference: 536879054  # i = 29
convention: fmca
