"""What the report says under the figures that it knows, by their names."""

OF_THE_PAPER = {
    "fig1_leaf_sizes": "**Figure 1.** The smallest leaf against the number of points. Halton points fill the leaves "
    "almost evenly from the start.",
    "fig2_samplets_1d": "**Figure 2.** The root's scaling distribution and samplet for x² on the line, as the sample "
    "grows. The black lines are their limits.",
    "fig3_samplets_2d": "**Figure 3.** The same for xy on the square. The limit's contours run through every panel.",
    "fig4_random": "**Figure 4.** The error of the filters for random points, with one standard deviation of the runs. "
    "It bends down at the end because trial and reference share their points.",
    "fig5_halton": "**Figure 5.** The same for Halton points. The slow phase and the drop belong to the library's "
    "convention; with positive diagonals the error falls steadily.",
    "flipped_leaves": "**The cause of the slow phase.** A leaf is *flipped* if a sign of its R differs between trial "
    "and reference. The error follows the share of such leaves, and drops to the error without signs when the last "
    "one goes.",
}

OF_THE_STUDIES = {
    "anisotropic": "**Other index sets.** For a hyperbolic cross and a weighted set, the filters converge as they do "
    "for total degree.",
    "completeness": "**Completeness.** Projections onto the limit basis converge in L², at the full order for a smooth "
    "function and at the order 1/2 for a jump.",
    "compression": "**Kernel matrices.** The entries a row that an error costs in the samplet basis, and where they "
    "lie.",
    "measure": "**Other measures.** The filters converge for a beta and a truncated normal density too.",
    "polynomials": "**Discrete orthonormal polynomials.** They converge uniformly, about as fast as the discrepancy of "
    "the points falls.",
    "samplers": "**Which points.** Random, Halton and scrambled Sobol points on the paper's trees. "
    "[A table](figures/samplers.md) gives the points that each needs.",
    "signs": "**Signs alone.** The same points with positive diagonals and with Householder's signs.",
    "smoke": "**The smoke test.** A small experiment with random points.",
}
