# Not in the paper: random, Halton and scrambled Sobol points on the paper's three trees.
index_set: {type: total_degree, degree: 2}
runs: 4  # Halton points get one
samples: {exponents: [16, 24]}  # N = 2^16 ... 2^24
reference: exact
sweep:
  dimension, level: [[1, 10], [2, 5], [3, 3]]
  sampler: [{type: random, seed: 1, draw: by_leaf}, {type: halton, start: 101}, {type: sobol, seed: 1}]
