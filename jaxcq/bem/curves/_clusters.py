"""Plan the potentials at very many points: gather the points in clusters, and tell far elements from close ones.

An element that is far from a cluster is integrated by a plain Gauss rule. All distances from one of its nodes to the
cluster then lie in one panel. Each element has two rules, and a cluster takes the coarser one if it is far enough.
"""

import math
from collections.abc import Iterator
from typing import Generic, NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from ..._support import groups, join
from ...geometry.curves import bernstein, velocity_change
from ..common import Tensor
from ._dofs import CurveDofs
from ._kernel import PanelIndex
from ._pairs import foot
from ._panels import Resolution
from ._polynomials import gauss, shape_functions

RUN = 64  # nodes taken together
_CLUSTER_SIZES = 64, 32, 16, 8
_PANEL_IN_RADII = 2.25  # a cluster's diameter, and some of what is lost in rounding the lower end
_LARGEST_PHASE = 18.0  # across that
_CLEARANCES = 1.5, 0.3  # the coarse and the fine rule hold beyond this many element lengths
_COARSE, _FINE = range(2)
_CLOSE = -1  # neither holds


class Clusters(NamedTuple):
    """Each has points of one region only."""

    members: Int[np.ndarray, "cluster member"]  # padding repeats some
    region: Int[np.ndarray, " cluster"]
    centre: Complex[np.ndarray, " cluster"]
    radius: Float[np.ndarray, " cluster"]


class Nodes(NamedTuple, Generic[Tensor]):
    """Of Gauss rules on the boundaries of regions."""

    position: Complex[Tensor, " node"]
    dipole: Complex[Tensor, " node"]  # the normal times the element's length
    region: Int[Tensor, " node"]
    unknowns: Int[Tensor, "node 2 function"]  # Neumann, then Dirichlet
    functions: Float[Tensor, "node 2 function"]  # with weights and signs


class Runs(NamedTuple, Generic[Tensor]):
    """Nodes that act on one cluster, each with its panel. Node 0 has no weight, and pads the runs."""

    cluster: Int[Tensor, "*run"]
    node: Int[Tensor, "*run RUN"]
    panel: Int[Tensor, "*run RUN"]
    lower: Float[Tensor, "*run RUN"]
    upper: Float[Tensor, "*run RUN"]


class Interactions(NamedTuple):
    nodes: Nodes[np.ndarray]
    far: Runs[np.ndarray]
    close: Int[np.ndarray, " pair"]  # the key `point * elements + element` of each pair that no Gauss rule serves


def cluster_points(
    points: Complex[np.ndarray, " point"], regions: Int[np.ndarray, " point"], wavenumbers: Float[np.ndarray, " region"]
) -> tuple[Clusters, float]:
    """The largest clusters that span few waves, and the phase that a panel needs for nine in ten of them.

    Points of region -1 are left out.
    """
    by_region = [own for own in groups(regions) if regions[own[0]] >= 0]
    for size in _CLUSTER_SIZES:
        leaves = [leaf for own in by_region for leaf in _split(points, own, size)]
        members = np.reshape(leaves, (-1, size)).astype(int)
        region = regions[members[:, 0]]
        centre = points[members].mean(axis=1)
        radius = np.abs(points[members] - centre[:, None]).max(axis=1)
        phase = float(np.quantile(_PANEL_IN_RADII * radius * wavenumbers[region], 0.9)) if len(members) else 0.0
        if phase <= _LARGEST_PHASE:
            break
    return Clusters(members, region, centre, radius), phase


def _split(
    points: Complex[np.ndarray, " point"], members: Int[np.ndarray, " member"], size: int
) -> Iterator[Int[np.ndarray, " size"]]:
    """Compact clusters of `size` points, by halving along the longer side."""
    if len(members) <= size:
        yield np.resize(members, size)
        return
    z = points[members]
    along_longer_side = z.real if np.ptp(z.real) > np.ptp(z.imag) else z.imag
    members = members[np.argsort(along_longer_side, kind="stable")]
    middle = size * (math.ceil(len(members) / size) // 2)
    yield from _split(points, members[:middle], size)
    yield from _split(points, members[middle:], size)


def interactions(
    dofs: CurveDofs, signs: Int[np.ndarray, "region element"], clusters: Clusters, panels: PanelIndex
) -> Interactions:
    """How each cluster meets each element on the boundary of its region."""
    found = [_padding(dofs)]
    for own in groups(clusters.region):
        first_node = sum(len(earlier.nodes.region) for earlier in found)
        found.append(_in_region(dofs, signs, clusters, own, panels, first_node))
    return join(found)


def _padding(dofs: CurveDofs) -> Interactions:
    """Node 0, and nothing else."""
    shape = (1, 2, dofs.dirichlet.shape[1])
    node = Nodes(
        position=np.zeros(1, complex),
        dipole=np.zeros(1, complex),
        region=np.zeros(1, int),
        unknowns=np.zeros(shape, int),
        functions=np.zeros(shape),
    )
    no_numbers, no_distances = np.zeros(0, int), np.zeros(0)
    return Interactions(node, _runs(no_numbers, no_numbers, no_numbers, no_distances, no_distances), no_numbers)


def _in_region(
    dofs: CurveDofs,
    signs: Int[np.ndarray, "region element"],
    clusters: Clusters,
    own: Int[np.ndarray, " own"],
    panels: PanelIndex,
    first_node: int,
) -> Interactions:
    """For the clusters `own`, which are all those of one region."""
    region = int(clusters.region[own[0]])
    resolution = panels.resolutions[region]
    boundary = np.flatnonzero(signs[region])
    centre, radius = clusters.centre[own], clusters.radius[own]
    rules = _rules(dofs, signs[region], region, resolution, float(np.median(radius)))

    # The rule of each cluster (row) with each element of the boundary (column).
    feet = foot(dofs.elements, centre.repeat(len(boundary)), np.tile(boundary, len(own)))
    gap = np.abs(feet.gap).reshape(len(own), -1) - radius[:, None]
    chosen = np.select([gap >= rules.clearance[_COARSE], gap >= rules.clearance[_FINE]], [_COARSE, _FINE], _CLOSE)

    # An element is close after all if one of its nodes finds no panel.
    row, node = np.nonzero(chosen[:, rules.element] == rules.rule)
    column = rules.element[node]
    distance = np.abs(centre[row] - rules.nodes.position[node])
    lower = resolution.panel(distance - radius[row], distance + radius[row])
    no_panel = np.isnan(lower)
    chosen[row[no_panel], column[no_panel]] = _CLOSE

    far = chosen[row, column] != _CLOSE
    lower = lower[far]
    runs = _runs(own[row[far]], first_node + node[far], panels.number(region, lower), lower, resolution.upper(lower))
    row, column = np.nonzero(chosen == _CLOSE)
    close = np.unique(clusters.members[own[row]] * len(dofs.degree) + boundary[column, None])
    return Interactions(rules.nodes, runs, close)


class _Rules(NamedTuple):
    """The coarse and the fine Gauss rule on each element of a region's boundary."""

    nodes: Nodes[np.ndarray]
    element: Int[np.ndarray, " node"]  # counted along the boundary
    rule: Int[np.ndarray, " node"]
    clearance: Float[np.ndarray, "2 element"]  # the distance beyond which each rule holds


def _rules(
    dofs: CurveDofs, sign: Int[np.ndarray, " element"], region: int, resolution: Resolution, radius: float
) -> _Rules:
    """`radius` is that of a typical cluster."""
    elements = dofs.elements
    boundary = np.flatnonzero(sign)
    length = elements.length[boundary] * np.abs(elements.tangent[boundary]).max(axis=1)
    clearance = np.outer(_CLEARANCES, np.maximum(length, radius))
    phase = resolution.wavenumber(clearance) * length + 2 * elements.turning[boundary]
    # The nearest singularity is at the point, or else near where a polynomial's velocity vanishes.
    to_stall = 0.7 / np.maximum(velocity_change(elements.polynomial[boundary]).max(axis=1), 1e-12)
    ellipse = bernstein(0.5 + 1j * np.minimum(clearance / length, to_stall))
    for_kernel = resolution.exactness(ellipse.ravel(), phase.ravel())
    orders = np.ceil((for_kernel + np.tile(dofs.degree[boundary], 2) + 1) / 2).astype(int)

    found = []
    for group in groups(orders):
        order = orders[group[0]]
        rule, element = np.divmod(group, len(boundary))
        nodes = _gauss_nodes(dofs, sign, region, boundary[element], order)
        found.append((nodes, element.repeat(order), rule.repeat(order)))
    return _Rules(*join(found), clearance)


def _gauss_nodes(
    dofs: CurveDofs, sign: Int[np.ndarray, " element"], region: int, members: Int[np.ndarray, " member"], order: int
) -> Nodes[np.ndarray]:
    s, weights = gauss(order)
    neumann, dirichlet = shape_functions(s, dofs.highest_degree)
    one_more = ((0, 0), (0, 1))  # the Neumann trace has one function fewer
    unknowns = np.stack([np.pad(dofs.neumann[members], one_more, constant_values=-1), dofs.dirichlet[members]], axis=1)
    weighted = weights[:, None, None] * np.stack([np.pad(neumann, one_more), dirichlet], axis=1)
    signs = np.where(unknowns >= 0, sign[members, None, None], 0)
    points, normals = (values[members] for values in dofs.elements.sample(s))
    return Nodes(
        position=points.ravel(),
        dipole=(normals * dofs.elements.length[members, None]).ravel(),
        region=np.full(points.size, region),
        unknowns=np.maximum(unknowns, 0).repeat(order, axis=0),
        functions=(signs[:, None] * weighted).reshape(points.size, 2, -1),
    )


def _runs(
    cluster: Int[np.ndarray, " pair"],
    node: Int[np.ndarray, " pair"],
    panel: Int[np.ndarray, " pair"],
    lower: Float[np.ndarray, " pair"],
    upper: Float[np.ndarray, " pair"],
) -> Runs[np.ndarray]:
    """Cut pairs, sorted by cluster, into runs. Padding takes node 0, and the panel of the run's first node."""
    place = (np.arange(len(cluster)) - np.searchsorted(cluster, cluster)) % RUN
    is_first = place == 0
    run = np.cumsum(is_first) - 1

    def packed(values: np.ndarray, padding: np.ndarray) -> np.ndarray:
        table = padding[is_first, None].repeat(RUN, axis=1)
        table[run, place] = values
        return table

    return Runs(
        cluster=cluster[is_first],
        node=packed(node, padding=np.zeros_like(node)),
        panel=packed(panel, padding=panel),
        lower=packed(lower, padding=lower),
        upper=packed(upper, padding=upper),
    )
