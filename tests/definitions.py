"""The paper's definitions, computed the slow way, with nothing from the package."""

import numpy as np
from scipy.linalg import block_diag


def monomials(points, indices):
    return np.prod(points[:, None, :] ** np.asarray(indices)[None], axis=2)


def orthonormal_polynomials(points, indices, weights=1.0):
    """Q of the QR with a positive diagonal. Shifting and scaling the points doesn't change it."""
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    q, r = np.linalg.qr(monomials(centred / np.abs(centred).max(axis=0), indices) * np.sqrt(np.c_[weights]))
    return q * np.sign(np.diag(r))


def dyadic_clusters(points, level):
    """The rows of the points in each cluster, in heap order."""
    dimension = points.shape[1]
    clusters = [(np.arange(len(points)), np.zeros(dimension), np.ones(dimension))]
    for number in range(2 ** (dimension * level) - 1):
        rows, low, high = clusters[number]
        on_axis = np.arange(dimension) == ((number + 1).bit_length() - 1) % dimension
        middle = (low + high) / 2
        upper = (points[rows] >= middle)[:, on_axis].ravel()
        clusters.append((rows[~upper], low, np.where(on_axis, middle, high)))
        clusters.append((rows[upper], np.where(on_axis, middle, low), high))
    return [rows for rows, _, _ in clusters]


def scaling_filters(points, indices, level, weights=None):
    """Q_Φ of each non-leaf cluster: its orthonormal polynomials, expanded in those of its children."""
    weights = np.ones(len(points)) if weights is None else weights
    clusters = dyadic_clusters(points, level)

    def polynomials(rows):
        return orthonormal_polynomials(points[rows], indices, weights[rows])

    pairs = zip(clusters[1::2], clusters[2::2], strict=True)
    return np.array([block_diag(*map(polynomials, pair)).T @ polynomials(np.concatenate(pair)) for pair in pairs])


def householder_tree(points, indices, level):
    """The complete Q of each non-leaf cluster, and the signs of each leaf's R. A leaf of m points gets no QR."""
    size, clusters = len(indices), dyadic_clusters(points, level)
    parents = len(clusters) // 2
    moments, filters, signs = {}, {}, []
    for cluster, rows in list(enumerate(clusters))[parents:]:
        values = monomials(points[rows] - 0.5, indices)
        moments[cluster] = values if len(rows) == size else np.linalg.qr(values, mode="r")
        signs.append(np.sign(np.diag(moments[cluster])) * (len(rows) > size))
    for cluster in reversed(range(parents)):
        filters[cluster], r = np.linalg.qr(np.vstack([moments[2 * cluster + 1], moments[2 * cluster + 2]]), "complete")
        moments[cluster] = r[:size]
    return np.array([filters[cluster] for cluster in range(parents)]), np.array(signs)


def median_tree(points, leaf_size):
    """(rows, depth, children) of each cluster, breadth first."""
    clusters = [[np.arange(len(points)), 0, []]]
    for cluster in clusters:
        rows, depth, children = cluster
        if len(rows) > leaf_size:
            ranked = rows[np.argsort(points[rows, np.argmax(np.ptp(points[rows], axis=0))], kind="stable")]
            for half in np.split(ranked, [len(rows) // 2]):
                children.append(len(clusters))
                clusters.append([np.sort(half), depth + 1, []])
    return clusters


def dense_samplets(points, indices, clusters):
    """Section 3 with dense matrices: the root's scaling functions, and each cluster's samplets, as columns."""
    size, scaling, samplets = len(indices), {}, {}
    for number, (rows, _, children) in reversed(list(enumerate(clusters))):
        finer = np.hstack([scaling[child] for child in children]) if children else np.eye(len(points))[:, rows]
        q, r = np.linalg.qr(finer.T @ monomials(points - points[rows].mean(axis=0), indices), mode="complete")
        scaling[number], samplets[number] = finer @ q[:, :size] * np.sign(np.diag(r)), finer @ q[:, size:]
    return scaling[0], samplets


def gauss_grid(dimension, cells, order):
    """A composite Gauss rule on the unit cube."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    nodes, weights = (
        ((np.arange(cells)[:, None] + (nodes + 1) / 2) / cells).ravel(),
        np.tile(weights / 2 / cells, cells),
    )
    picks = np.indices([len(nodes)] * dimension).reshape(dimension, -1).T
    return nodes[picks], weights[picks].prod(axis=1)
