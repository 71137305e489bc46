"""Where to cut a range of frequencies, so that the lower ones get coarser meshes of their own.

Planning a mesh takes time, so the cuts come from a forecast. Whoever makes them compares the real efforts afterwards.
"""

import numpy as np
from jaxtyping import Float

from ..calibration import CUTS
from ._mesh_plan import ChosenMesh
from ._workload import Effort

_MOST_PLACES = 200  # at which a cut is considered


def promising_cuts(
    mesh: ChosenMesh, effort: Effort, frequencies: Float[np.ndarray, " solve"], top: float, overlap: int = 0
) -> list[int]:
    """The first of the rising `frequencies` in each part but the lowest. There are none unless they save enough.

    The mesh, with this effort for all frequencies, is as fine as the single frequency `top` would ask. Each part also
    solves at the `overlap` first frequencies of the next. If it ends at `f`, and solves at `n` of them,

        r = floor + (1 - floor) (f / top)^(dimension of the mesh),
        cost = n solve r^p + least setup + (setup - least setup) r^q,

    where `r` is its unknowns over the mesh's, and the `floor` is set by the given geometry.
    """
    request, count = mesh.request, len(frequencies)
    if mesh.dofs.count == 0 or count - overlap < 2:
        return []
    places = np.unique(np.linspace(0, count - overlap - 1, _MOST_PLACES).round().astype(int))
    stops = np.append(places + overlap, count)  # of a part that ends at each place, and of the last part
    fewest = request.kind.fewest_unknowns(request.layout)
    parts = min(len(fewest), len(mesh.dofs.elements))  # a surface that was simplified has fewer than it was given
    floor = min(1.0, parts * fewest.mean() / mesh.dofs.count)
    ratio = floor + (1 - floor) * np.minimum(1, frequencies[stops - 1] / top) ** (
        1 if request.layout.axis else request.scene.dimension - 1
    )
    ratio[-1] = 1
    solve = effort.sweep / count * ratio**CUTS.solve_power
    setup = CUTS.least_setup + max(0.0, effort.setup - CUTS.least_setup) * ratio**CUTS.setup_power

    # The cheapest parts up to each place, by dynamic programming
    least_cost, previous = np.zeros(len(stops)), np.zeros(len(stops), int)
    for end in range(1, len(stops)):
        costs = least_cost[:end] + (stops[end] - places[:end]) * solve[end] + setup[end]
        least_cost[end], previous[end] = costs.min(), costs.argmin()
    if least_cost[-1] > (1 - CUTS.least_saving) * sum(effort):
        return []
    cuts, end = [], previous[-1]
    while end:
        cuts.append(int(places[end]))
        end = previous[end]
    return cuts[::-1]
