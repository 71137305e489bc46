"""An estimate, before any solve, of the error that each triangle adds to the traces.

As in 2D, it is the product of how well the triangle approximates the source's field and the receiver's. Each has a
part from the waves, found by projecting plane waves, and parts from sharp edges, narrow gaps and the points themselves.
The constants are `SURFACE_ERRORS` and `ERRORS` in `jaxcq.calibration`.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ...calibration import SURFACE_ERRORS
from ...geometry.surfaces import CENTRE, CORNERS, MIDDLES, SurfaceInterfaces, Triangles
from ..common import MeshDemand, field_scales, leaks_between, weighed
from ._edges import SharpEdges
from ._points import gap_images, missed_of_points, probe_points
from ._waves import MODES, merged_bins, missed_of_waves

_SAMPLED_PLACES = np.vstack([CORNERS, MIDDLES, CENTRE])  # of each triangle, to measure distances from


class Estimate(NamedTuple):
    smooth: Float[np.ndarray, "triangle degree"]  # the errors as if no edge were sharp
    full: Float[np.ndarray, "triangle degree"]
    culprit: Int[np.ndarray, " triangle"]  # the sharp edge that matters most


class SurfaceErrorModel:
    def __init__(self, demand: MeshDemand) -> None:
        layout = demand.layout
        assert isinstance(layout.interfaces, SurfaceInterfaces)
        self.interfaces = layout.interfaces
        given = self.interfaces.triangles
        self._layout = layout
        # The strength of a receiver that may lie on any triangle, though not beside a sharp edge
        self._anywhere = SURFACE_ERRORS.worst_point_strength if demand.everywhere else 0.0

        self._weights, wavenumbers = merged_bins(demand.band)
        self._wavenumbers = wavenumbers * layout.has_waves
        area = layout.sum_over_boundaries(given.area)
        size = np.sqrt(area / SURFACE_ERRORS.areas_per_square_size)
        self._scales = field_scales(layout, demand.band, demand.density_range, size)
        self._whole_size = float(np.sqrt(area.sum()))

        self._sources = probe_points(demand, given, self._scales, layout.source_sites)
        receivers = probe_points(demand, given, self._scales, layout.receiver_sites)
        # Errors are judged beside the largest trace, so the receiver that is cancelled least sets the scale.
        weakest = receivers.strength.min(initial=np.inf)
        self._receivers = receivers._replace(strength=np.full(len(receivers.strength), weakest))
        self.sharp = SharpEdges(demand, given, self._scales, self._sources, self._receivers)

    def fewest_unknowns(self) -> float:
        """`sum area (k / pi)^2`, a lower bound: two values for each trace and each square wavelength."""
        given = self.interfaces.triangles
        wavenumber = self._wavenumbers[-1, given.regions].max(axis=1)
        return float(given.area @ (wavenumber / np.pi) ** 2)

    def estimate(self, mesh: Triangles) -> Estimate:
        samples = mesh.patches.points(_SAMPLED_PLACES)
        scale = self._scales[mesh.regions].min(axis=1)
        waves, flow = missed_of_waves(mesh, samples, self._wavenumbers, scale)
        images, leaks = gap_images(mesh, samples), leaks_between(self._layout, mesh.regions)
        gaps = missed_of_points(mesh, samples, images, flow, leaks)
        edges = self.sharp.missed(mesh, corners=samples[:, :3])

        # An error in the energy norm is this much larger when it is read at a point.
        modes_per_scale = np.minimum(scale, self._whole_size)[:, None] * MODES / mesh.length[:, None]
        pointwise = np.sqrt(np.maximum(1, modes_per_scale))

        # What is missed of the two fields, but for the sharp edges
        source = waves + gaps + pointwise * missed_of_points(mesh, samples, self._sources, flow, leaks)
        receiver = waves + gaps + pointwise * missed_of_points(mesh, samples, self._receivers, flow, leaks)

        anywhere = self._anywhere * pointwise * source
        cancelled = SURFACE_ERRORS.orthogonality * waves * (edges.of_source + edges.of_receiver)
        smooth = source * receiver + anywhere
        full = (source + edges.of_source) * (receiver + edges.of_receiver) - cancelled + anywhere

        echo = SURFACE_ERRORS.echo if len(images.position) else 1.0
        factor = np.where(self._layout.is_fluid[mesh.regions].any(axis=1), echo, 0.0)[:, None]
        return Estimate(factor * self._weigh(smooth), factor * self._weigh(full), edges.culprit)

    def _weigh(self, errors: Float[np.ndarray, "bin+1 triangle degree"]) -> Float[np.ndarray, "triangle degree"]:
        return weighed(self._weights, errors[:-1], SURFACE_ERRORS.response_weight, errors[-1])
