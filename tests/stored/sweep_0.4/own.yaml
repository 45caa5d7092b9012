dimension: 1
level: 2
sampler: {type: file, path: points.h5}
samples: [100, 300]
sweep: {convention: [positive, fmca]}
