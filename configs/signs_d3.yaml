# The Halton experiment in d = 3, with positive diagonals and with Householder's own signs.
study: signs
dimension: 3
level: 3
index_set: {type: total_degree, degree: 2}
sampler: {type: halton, start: 101}
samples: {base: 7120, exponents: [11, 22]}
reference: 8395726  # i = 23
