"""What a plan requires of an initial pressure."""

import warnings

import numpy as np
from scipy.spatial import KDTree

from .._support import AccuracyWarning, PlanError
from ..scene import Material
from ._mesh_plan import overridden
from ._request import Request

_REACH = 5.0  # widths of a blob, beyond which nothing lies within it


def check_initial_pressures(request: Request) -> None:
    layout = request.layout
    for emitter, blobs in layout.emitter_blobs.items():
        name, medium = layout.parts.sources[layout.owner[emitter]].name, layout.parts.media[blobs.region]
        if keys := overridden(request.scene.solver, "scheme", "substeps"):
            raise PlanError(f"Source '{name}' is an initial pressure, which needs fine steps. Remove {keys}.")
        if blobs.overlap > request.tolerance:
            raise PlanError(
                f"The initial pressure '{name}' still has {blobs.overlap:.1g} of its amplitude on an interface or in "
                "an obstacle, which is above the tolerance. Move it away, make it narrower, or fade it out there."
            )
        is_within = KDTree(blobs.strong_points).query(layout.receivers)[0].min() < _REACH * blobs.width
        if isinstance(medium, Material) and medium._is_lossy and (is_within or request.window is not None):
            message = (
                f"The initial pressure '{name}' lies in a lossy medium. Where it overlaps receivers or pixels, its "
                "first moments err by about the loss over its own width. Elsewhere, and later, the tolerance holds."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=5)


def require_signals(request: Request) -> None:
    """For a steady state, or a response."""
    layout = request.layout
    for source in np.unique(layout.owner[list(layout.emitter_blobs)]):
        name = layout.parts.sources[source].name
        raise PlanError(f"Source '{name}' is an initial pressure, which has no steady state. Simulate it in time.")
