"""The potentials of known Cauchy data at very many points, right up to the interfaces.

The points are gathered in small clusters. An element far from a cluster is integrated by a plain Gauss
rule, with the kernel expanded on one panel for each node, which makes the sum a matrix product. The few
close pairs of a point and an element get moments of their own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._support import DevicePolicy, even_batches, groups, jax_array, join, slices
from ...geometry.curves import bernstein, velocity_change
from ..common import DOUBLE, POINT_BLOCKS, RADIAL_FUNCTIONS, SINGLE, Moments, panel_terms
from ._assembly import PointForm, integrate
from ._dofs import CurveDofs
from ._kernel import CurveKernel, PanelIndex
from ._pairs import foot
from ._panels import Resolution, panel_basis
from ._polynomials import gauss, shape_functions

_MOST_COLUMNS = 96  # frequencies times sets of Cauchy data, evaluated at a time
_CLUSTER_SIZES = 64, 32, 16, 8
_LARGEST_PHASE = 24.0  # across a cluster
_CLEARANCES = 1.5, 0.3  # each Gauss rule holds beyond this many element lengths
_RUN = 64  # nodes taken together
_CLOSE_FREQUENCIES = 6


class _Nodes(NamedTuple):
    position: np.ndarray
    dipole: np.ndarray  # the normal times the element's length
    region: np.ndarray
    unknowns: np.ndarray  # (node, 2, function): Neumann, Dirichlet
    functions: np.ndarray  # the same shape, with weights and signs


class _CloseForm(PointForm):
    """The rows of `PointForm` for chosen pairs only, stored one pair after another."""

    def __init__(
        self, dofs: CurveDofs, signs: np.ndarray, points: np.ndarray, regions: np.ndarray, keys: np.ndarray
    ) -> None:
        super().__init__(dofs, signs, points, regions)
        self._keys = np.sort(keys)
        self._point, self._element = np.divmod(self._keys, len(dofs.degree))
        unknowns = np.hstack([dofs.dirichlet, dofs.neumann])[self._element]
        self._places = np.where(unknowns < 0, -1, np.cumsum(unknowns >= 0).reshape(unknowns.shape) - 1)
        self.owner, self.unknown = self._point[np.nonzero(unknowns >= 0)[0]], unknowns[unknowns >= 0]
        self.size = len(self.unknown)

    def candidates(self, region: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        mine = np.flatnonzero(self.regions[self._point] == region)
        return ((self._point[mine[some]], self._element[mine[some]]) for some in slices(len(mine), 20_000))

    def entries(
        self, region: int, test: np.ndarray, trial: np.ndarray, degrees: tuple[int, int]
    ) -> tuple[np.ndarray, list[tuple[int, np.ndarray]]]:
        places = self._places[np.searchsorted(self._keys, test * len(self.dofs.degree) + trial)]
        parts = np.split(places, [self.dofs.dirichlet.shape[1]], axis=1)
        return self.signs[region, trial], [
            (kind, parts[trace][:, : degrees[1] + 2 - trace]) for kind, trace in POINT_BLOCKS
        ]


class FieldSampler(eqx.Module):
    kernel: CurveKernel
    close: Moments
    close_index: tuple[Array, Array, Array]  # (entry,) point, region, unknown
    nodes: _Nodes
    clusters: Array  # (cluster, size) points; padding repeats one
    slots: Array  # (point,) where each lies among the clusters; past the end for none
    work: tuple[Array, ...]  # cluster (item,), then node, panel, lower and upper (item, _RUN)

    @classmethod
    def build(
        cls,
        dofs: CurveDofs,
        signs: np.ndarray,
        wavenumbers: np.ndarray,
        accuracy: float,
        points: np.ndarray,
        regions: np.ndarray,
        devices: DevicePolicy,
    ) -> "FieldSampler":
        """`wavenumbers` (frequency, region) must be resolved. Points of region -1 get zeros."""
        regions = np.where(np.abs(signs).sum(axis=1)[regions] > 0, regions, -1)
        largest = np.abs(wavenumbers).max(axis=0)
        for size in _CLUSTER_SIZES:
            members = np.reshape(
                [leaf for own in groups(regions) if regions[own[0]] >= 0 for leaf in _split(points, own, size)],
                (-1, size),
            ).astype(int)
            centres = points[members].mean(axis=1)
            radii = np.abs(points[members] - centres[:, None]).max(axis=1)
            phase = float(np.quantile(3 * radii * largest[regions[members[:, 0]]], 0.9)) if len(members) else 0.0
            if phase <= _LARGEST_PHASE:
                break
        panels = PanelIndex([Resolution(column, accuracy, panel_terms(accuracy, phase)) for column in wavenumbers.T])

        # Node 0 has no weight, and pads the runs.
        width = dofs.dirichlet.shape[1]
        nodes = [
            _Nodes(
                np.zeros(1, complex),
                np.zeros(1, complex),
                np.zeros(1, int),
                np.zeros((1, 2, width), int),
                np.zeros((1, 2, width)),
            )
        ]
        work, keys = [(np.zeros(0, int), *np.zeros((2, 0, _RUN), int), *np.zeros((2, 0, _RUN)))], [np.zeros(0, int)]
        for own in groups(regions[members[:, 0]]):
            region = int(regions[members[own[0], 0]])
            resolution, boundary = panels.resolutions[region], np.flatnonzero(signs[region])
            rules, element, clearance, rule = _rules(
                dofs, signs[region], region, resolution, float(np.median(radii[own]))
            )
            cluster, beside = (index.ravel() for index in np.meshgrid(own, boundary, indexing="ij"))
            gap = np.abs(foot(dofs.elements, centres[cluster], beside)[2]).reshape(len(own), -1) - radii[own, None]
            chosen = np.where(gap >= clearance[0], 0, np.where(gap >= clearance[1], 1, -1))
            row, node = np.nonzero(chosen[:, element] == rule)
            distance = np.abs(centres[own[row]] - rules.position[node])
            lower = resolution.panel(distance - radii[own[row]], distance + radii[own[row]])
            chosen[row[np.isnan(lower)], element[node[np.isnan(lower)]]] = -1
            far = chosen[row, element[node]] >= 0
            row, node, lower = row[far], node[far] + sum(len(part.region) for part in nodes), lower[far]
            work.append(_runs(own[row], node, panels.number(region, lower), lower, resolution.upper(lower)))
            nodes.append(rules)
            row, close = np.nonzero(chosen < 0)
            keys.append(np.unique(members[own[row]] * len(dofs.degree) + boundary[close, None]))

        form = _CloseForm(dofs, signs, points, regions, np.concatenate(keys))
        moments, slots = integrate(form, panels, devices), np.full(len(points), members.size)
        slots[members.ravel()] = np.arange(members.size)
        arrays = (form.owner, regions[form.owner], form.unknown), join(nodes), points[members], slots, join(work)
        return cls(panels.kernel(), moments, *jax.tree.map(jax_array, arrays))

    def sample(self, sigma: np.ndarray, cauchy_data: np.ndarray) -> np.ndarray:
        """`sign (S phi - D psi)` (frequency, point, set), from Cauchy data (frequency, region, unknown, set)."""
        count = len(sigma)
        batches = even_batches(count, _MOST_COLUMNS // cauchy_data.shape[-1])
        return np.concatenate([self._batch(sigma[batch], cauchy_data[batch]) for batch in batches])[:count]

    @jax.jit
    def _batch(self, sigma: Array, cauchy_data: Array) -> Array:
        coefficients = self.kernel(sigma)
        return self._far(coefficients, cauchy_data) + self._near(coefficients, cauchy_data)

    def _near(self, coefficients: Array, cauchy_data: Array) -> Array:
        point, region, unknown = self.close_index
        count = len(cauchy_data)

        def some(which: Array) -> Array:
            entries = self.close.contract(coefficients[..., which]).T
            terms = entries[..., None] * jnp.moveaxis(cauchy_data[which], 0, 2)[region, unknown]
            return jax.ops.segment_sum(terms, point, len(self.slots), indices_are_sorted=True).swapaxes(0, 1)

        batches = even_batches(count, _CLOSE_FREQUENCIES)
        return jax.lax.map(some, batches).reshape(batches.size, len(self.slots), -1)[:count]

    def _far(self, coefficients: Array, cauchy_data: Array) -> Array:
        nodes, terms, (count, _, _, sets) = self.nodes, coefficients.shape[1], cauchy_data.shape
        picked = jnp.moveaxis(cauchy_data, 0, 3)[nodes.region[:, None, None], nodes.unknowns]
        strengths = jnp.einsum("ykw,ykwsf->yksf", nodes.functions, picked)
        # Complex products are written out, with a result's real and imaginary parts as separate columns.
        strengths = jnp.stack([jnp.concatenate([z.real, z.imag], axis=2) for z in (strengths, 1j * strengths)], axis=2)
        by_kind = coefficients.reshape(-1, RADIAL_FUNCTIONS, terms, count).transpose(1, 2, 0, 3)
        tables = [jnp.stack([by_kind[kind].real, by_kind[kind].imag], axis=2) for kind in (SINGLE, DOUBLE)]

        def add(total: Array, item: tuple[Array, ...]) -> tuple[Array, None]:
            cluster, node, panel, lower, upper = item
            # A padding node takes a harmless distance; its weight is zero.
            d = jnp.where(node[:, None] > 0, self.clusters[cluster] - nodes.position[node, None], upper[:, None])
            r = jnp.sqrt(d.real**2 + d.imag**2)
            basis = panel_basis(r, lower[:, None], upper[:, None], 0.0, terms)
            double = -(nodes.dipole[node, None] * d.conj()).real / r**2
            for kind, left in enumerate([basis, basis * double]):
                table, strength = tables[kind][:, panel, None], strengths[node, kind]
                right = table[..., 0, :] * strength[:, 0] + table[..., 1, :] * strength[:, 1]
                product = jax.lax.dot_general(
                    left.reshape(terms * _RUN, -1), right.reshape(terms * _RUN, -1), (((0,), (0,)), ((), ()))
                )
                total = total.at[cluster].add(product)
            return total, None

        total = jnp.zeros((len(self.clusters) + 1, self.clusters.shape[1], 2 * sets * count))
        if len(self.work[0]):
            total = jax.lax.scan(add, total, self.work)[0]
        parts = total.reshape(-1, 2, sets, count)[self.slots]
        return jax.lax.complex(parts[:, 0], parts[:, 1]).transpose(2, 0, 1)


def _split(points: np.ndarray, members: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """Compact clusters of `size` points, by halving along the longer side."""
    if len(members) <= size:
        yield np.resize(members, size)
        return
    z = points[members]
    members = members[np.argsort(z.real if np.ptp(z.real) > np.ptp(z.imag) else z.imag, kind="stable")]
    middle = size * (-(-len(members) // size) // 2)
    yield from _split(points, members[:middle], size)
    yield from _split(points, members[middle:], size)


def _rules(
    dofs: CurveDofs, sign: np.ndarray, region: int, resolution: Resolution, radius: float
) -> tuple[_Nodes, np.ndarray, np.ndarray, np.ndarray]:
    """The nodes of two Gauss rules on each element of a region's boundary. Also each node's place in the
    boundary, the distance (rule, element) beyond which each rule holds, and each node's rule."""
    elements, boundary, degree = dofs.elements, np.flatnonzero(sign), dofs.neumann.shape[1] - 1
    length = elements.length[boundary] * np.abs(elements.tangent[boundary]).max(axis=1)
    clearance = np.outer(_CLEARANCES, np.maximum(length, radius))
    phase = resolution.wavenumber(clearance) * length + 2 * elements.turning[boundary]
    room = np.minimum(
        clearance / length, 0.7 / np.maximum(velocity_change(elements.polynomial[boundary]).max(axis=1), 1e-12)
    )
    needed = resolution.exactness(bernstein(0.5 + 1j * room).ravel(), phase.ravel())
    orders = np.ceil((needed + np.tile(dofs.degree[boundary], 2) + 1) / 2).astype(int)
    unknowns = np.stack([np.pad(dofs.neumann, ((0, 0), (0, 1)), constant_values=-1), dofs.dirichlet], axis=1)
    parts = []
    for group in groups(orders):
        (s, w), (rule, place) = gauss(orders[group[0]]), np.divmod(group, len(boundary))
        e, (neumann, dirichlet) = boundary[place], shape_functions(s, degree)
        functions = w[:, None, None] * np.stack([np.pad(neumann, ((0, 0), (0, 1))), dirichlet], axis=1)
        functions = (sign[e, None, None] * (unknowns[e] >= 0))[:, None] * functions
        points, normals = (part[e] for part in elements.sample(s))
        nodes = _Nodes(
            points.ravel(),
            (normals * elements.length[e, None]).ravel(),
            np.full(points.size, region),
            np.maximum(unknowns[e], 0).repeat(len(s), axis=0),
            functions.reshape(points.size, 2, -1),
        )
        parts.append((nodes, place.repeat(len(s)), rule.repeat(len(s))))
    nodes, place, rule = join(parts)
    return nodes, place, clearance, rule


def _runs(cluster: np.ndarray, *columns: np.ndarray) -> tuple[np.ndarray, ...]:
    """Cut each cluster's nodes into runs. Padding takes node 0, and the panel of the run's first node."""
    rank = np.arange(len(cluster)) - np.searchsorted(cluster, cluster)
    first = rank % _RUN == 0
    item, packed = np.cumsum(first) - 1, []
    for k, column in enumerate(columns):
        packed.append(column[first, None].repeat(_RUN, axis=1) * (k > 0))
        packed[-1][item, rank % _RUN] = column
    return cluster[first], *packed
