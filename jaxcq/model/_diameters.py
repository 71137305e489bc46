"""How far apart two points of a region's boundary may be."""

import numpy as np
from jaxtyping import Float

from ..bem import AnyIntegration
from ..scene import Layout

_EXACTNESS = 7  # of the rule whose nodes stand for an element
_MARGIN = 1.1  # for the parts of the elements beyond those nodes


def boundary_diameters(layout: Layout, integration: AnyIntegration) -> Float[np.ndarray, " region"]:
    """Upper bounds, as the mesh cuts the layers off. They are zero for obstacles."""
    dofs, diameters = integration.dofs, np.zeros(len(layout.is_fluid))
    if not dofs.count:
        return diameters
    points = dofs.sample(np.arange(len(dofs.elements)), _EXACTNESS).points
    if layout.axis is not None:
        places = layout.axis.place(points)
        both_sides = np.hstack([places, -places.conj()])
        points = np.stack([both_sides.real, both_sides.imag], axis=2)
    for region in np.flatnonzero(layout.is_fluid & integration.signs.any(axis=1)):
        own = points[integration.signs[region] != 0].reshape(-1, points.shape[2])
        middle = (own.min(axis=0) + own.max(axis=0)) / 2
        diameters[region] = 2 * _MARGIN * np.linalg.norm(own - middle, axis=1).max()
    return diameters
