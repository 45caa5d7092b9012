# A non-uniform measure, sampled by Halton points through its inverse distribution function.
dimension: 2
level: 2
index_set: {type: total_degree, degree: 2}
measure: {type: truncated_normal, mean: 0.4, std: 0.3}
sampler: {type: halton, start: 101}
samples: {base: 2, exponents: [11, 22]}  # N = 2^11 ... 2^22
reference: exact
