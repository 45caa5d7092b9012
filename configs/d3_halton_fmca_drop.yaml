# d3_halton_fmca between its last trial size and its reference, where the last flipped leaves go.
dimension: 3
level: 3  # halvings per axis: 512 leaves
index_set: {type: total_degree, degree: 2}
sampler: {type: halton, start: 101}
samples: [268442574, 402660302, 436214734, 469769166]  # about 8, 12, 13 and 14 sixteenths of the reference
reference: 536878030
convention: fmca
