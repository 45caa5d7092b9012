# Not in the paper: how sparse a kernel matrix gets in the samplet basis.
study: compression
dimension: 2
samples: 4096
sampler: {type: random, seed: 1}
index_set: {type: total_degree, degree: 4}  # degrees 1 ... 4
kernel: {type: matern, nu: 0.5, length: 0.1}
tolerances: [1e-2, 1e-3, 1e-4, 1e-5]
