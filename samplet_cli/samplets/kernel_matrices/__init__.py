"""The matrix Uᵀ K U of a kernel in a samplet basis U, without its negligible entries and without ever forming K.

A *pair* is two clusters at one depth, and stands for their block of K. Where the kernel is smooth on that block, the
scaling functions of the two hold nearly all of it, and every entry with one of their samplets is negligible.

    compression.py   the whole: search for a threshold, assemble, check
    thresholds.py    what another threshold would give
    descent.py       for one threshold, go down the pairs and list the entries on the way back up
      pairs.py       down: a pair's block between scaling functions, and an estimate of the rest
      lifting.py     up: the two-scale relations
      roughness.py   jumps and thin features of a user's kernel, which interpolation could miss
    nodes.py         the tree as flat arrays, which all loops share
    proxies.py       a few points of each cluster that stand for all of them
    assembly.py      from the listed entries to a symmetric CSR array
    columns.py       exact columns of K, for its norm and for the final check
    kernels.py       Matérn's and Gauss's kernel
    products.py      products of small matrices
"""
