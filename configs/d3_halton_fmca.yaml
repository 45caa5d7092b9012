# The paper's experiment with Halton points in d = 3, in the conventions of its authors' library.
dimension: 3
level: 3  # halvings per axis: 512 leaves
index_set: {type: total_degree, degree: 2}
sampler: {type: halton, start: 101}  # this start gives the paper's leaf sizes
samples: {base: 7120, exponents: [1, 28]}  # N = base + 2^i - 2 for i = 1 ... 28
reference: 536878030  # i = 29
convention: fmca
