dimension: 1
level: 2
sampler: {type: random, seed: 3, draw: by_leaf}
runs: 2
samples: [60, 1000]
sweep: {convention: [positive, fmca]}
