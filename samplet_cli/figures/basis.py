"""The scaling functions and wavelets of the unit interval or square."""

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Ints
from ..construction import alpert, legendre
from ..errors import SampletError
from . import style

_MOST, _PER_ROW = 36, 6


def draw(indices: Ints, axis: int) -> Figure:
    size, dimension = indices.shape
    if dimension > 2 or size > _MOST:
        raise SampletError(f"--plot draws up to {_MOST} functions in d = 1 or 2; lower the dimension or the degree")
    columns = min(size, _PER_ROW)
    rows = -(-size // columns)
    figure, grid = style.panels(2 * rows, columns, max(2.1, 4 / columns), 2.0, sharex=True, sharey=dimension == 2)
    scaling, wavelets = grid[:rows].ravel(), grid[rows:].ravel()
    for unused in (*scaling[size:], *wavelets[size:]):
        unused.set_axis_off()
    panels = [*scaling[:size], *wavelets[:size]]

    local = np.stack(np.meshgrid(*[np.linspace(-1, 1, 400 if dimension == 1 else 60)] * dimension), axis=-1)
    halves = np.split(np.sqrt(2) * alpert.uniform_filter(indices, axis), 2)
    values = [legendre.vandermonde(local, indices) @ half for half in halves]
    reach = np.abs(values).max()
    for child, functions in enumerate(values):
        points = (local + 1) / 2
        points[..., axis] = (points[..., axis] + child) / 2
        for j, axes in enumerate(panels):
            if dimension == 1:
                axes.plot(points[:, 0], functions[:, j], color=style.COLOURS[j >= size], linewidth=1.3)
            else:
                scale = {"cmap": style.DIVERGING, "vmin": -reach, "vmax": reach, "rasterized": True}
                mesh = axes.pcolormesh(points[..., 0], points[..., 1], functions[..., j], shading="gouraud", **scale)
    for j, axes in enumerate(panels):
        symbol = r"\varphi" if j < size else r"\psi"
        axes.set(title=f"${symbol}_{{{','.join(map(str, indices[j % size]))}}}$", xticks=[0, 0.5, 1])
        if dimension == 1:
            axes.axhline(0, color="0.8", linewidth=0.6, zorder=0)
        else:
            axes.set(aspect="equal", yticks=[0, 0.5, 1])
    figure.supxlabel("$x$")
    if dimension == 2:
        figure.supylabel("$y$")
        figure.colorbar(mesh, ax=grid, shrink=0.8, label="value")
    return figure
