"""Points to try things on."""

import numpy as np


def uniform(*shape):
    return np.random.default_rng(1).random(shape)


AWKWARD = {
    "thousands at one spot": np.vstack([np.full((5000, 2), 0.3), uniform(300, 2)]),
    "all at one spot": np.full((500, 3), 7.0),
    "few sites, often repeated": np.repeat(uniform(4, 2), 200, axis=0),
    "a line": uniform(900, 1) * [1, 2, -3] + [0, 1, 5],
    "a circle": np.c_[np.cos(7 * uniform(900)), np.sin(7 * uniform(900))],
    "a grid": np.indices((40, 31)).reshape(2, -1).T,
    "a constant coordinate": uniform(700, 3) * [1, 0, 1] + [0, 4, 0],
    "fewer than m": uniform(4, 3),
    "one point": uniform(1, 2),
    "map coordinates": 7e6 + 200 * uniform(2000, 2) - 100,
    "different units": uniform(2000, 3) * [1e-9, 1, 1e12],
    "clusters at all scales": uniform(3000, 2) ** 40,
    "huge": (uniform(300, 2) - 0.5) * 1.7e308 * 2,
    "tiny": uniform(300, 2) * 1e-310,
}
