# The sup-norm error of the discrete orthonormal polynomials, beside the star discrepancy.
study: polynomials
dimension: 1
index_set: {type: total_degree, degree: 2}
samplers: [{type: random, seed: 1, draw: by_leaf}, {type: halton, start: 101}]
runs: 10  # of the random points
samples: {base: 2, exponents: [6, 18]}  # N = 2^6 ... 2^18
