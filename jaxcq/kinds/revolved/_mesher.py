"""Mesh the meridian as the curves of a 2D scene: the section of the bodies by a plane through their axis.

Each mode is singular where that scene is. A ring of a point's field has a logarithm, and a rim has the exponent of its
corner. The tip of a cone counts as the corner between its two sides, which is at least as strong.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from ...bem.revolved import RingDofs
from ...calibration import REVOLVED_ERRORS
from ...geometry import Axis
from ...geometry.curves import as_pairs
from ...scene import Layout, Sites
from ..common import MeshDemand, MeshPlan
from ..curves import mesh_edges
from ._interfaces import revolved_of
from ._modes import modes_for


@dataclass(frozen=True, eq=False)
class _Section(Layout):
    """All that the error estimate of curves asks of a layout, with each point at its place in the half-plane."""

    whole: Layout

    @classmethod
    def of(cls, layout: Layout) -> "_Section":
        fields = {field.name: getattr(layout, field.name) for field in dataclasses.fields(layout)}
        return dataclasses.replace(cls(**fields, whole=layout), interfaces=revolved_of(layout).section)

    @property
    def source_sites(self) -> Sites:
        return _in_half_plane(self.whole.source_sites, revolved_of(self.whole).axis)

    @property
    def receiver_sites(self) -> Sites:
        return _in_half_plane(self.whole.receiver_sites, revolved_of(self.whole).axis)

    @property
    def sites(self) -> Float[np.ndarray, "point 2"]:
        return as_pairs(revolved_of(self.whole).axis.place(self.whole.sites))


def mesh_revolved(demand: MeshDemand) -> MeshPlan:
    layout, interfaces = demand.layout, revolved_of(demand.layout)
    in_section = dataclasses.replace(
        demand, layout=_Section.of(layout), tolerance=REVOLVED_ERRORS.mesh_share * demand.tolerance
    )
    elements, degrees, shortfall = mesh_edges(in_section, interfaces.meridian)
    modes, shortfall_of_modes = modes_for(demand)
    dofs = RingDofs.about(interfaces, elements, degrees, layout.obstacles, modes)
    note = (
        f"The regions share an axis, so they are solved as bodies of revolution, in {modes} azimuthal "
        f"{'mode' if modes == 1 else 'modes'}. 'symmetry = false' under [solver] takes the general 3D solver."
    )
    return MeshPlan(dofs, max(REVOLVED_ERRORS.mesh_share * shortfall, shortfall_of_modes), (note,))


def _in_half_plane(sites: Sites, axis: Axis) -> Sites:
    """The points of a rim about the axis become one."""
    places = axis.place(sites.points)
    rounded = np.round(places / (1e-10 * np.abs(places).max(initial=0) + 1e-300))
    kept = np.unique([rounded.real, rounded.imag, sites.widths], axis=1, return_index=True)[1]
    return Sites(as_pairs(places[kept]), sites.hosts[kept], sites.widths[kept])
