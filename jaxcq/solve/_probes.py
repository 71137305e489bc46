"""The probes that need no moments: those of plane waves, and of receivers on an interface."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from .._support import inner, jax_array, slices
from ..bem import AnyIntegration, Dofs, Probes, exactness
from ..scene import ON_INTERFACE, Layout

_NODES_AT_A_TIME = 8192
_MOST_WAVE_VALUES = 2**19  # directions times nodes, of the probes of a far field
_SPARE_EXACTNESS = 4  # polynomial degrees, beyond those of a shape function times the wave


class PlaneWaves(eqx.Module):
    """The probes `[-int eta du/dn, int mu u]` of the waves `u = exp(-sigma depth)` on the background's boundary.

    `eta` and `mu` are the Dirichlet and the Neumann shape functions, and `depth = direction . (x - reference point)`.
    """

    probe: Int[Array, " wave"]
    directions: Float[Array, "wave dimension"]
    reference_points: Float[Array, "wave dimension"]
    points: Float[Array, "element node dimension"]
    normals: Float[Array, "element node dimension"]  # times the element's measure
    neumann_weight: Float[Array, "element node"]
    functions: Float[Array, "2 node function"]  # weighted Dirichlet and Neumann shape functions
    signs: Float[Array, "2 element function"]
    unknowns: Int[Array, "2 element function"]  # out of range for none

    @classmethod
    def build(
        cls, layout: Layout, integration: AnyIntegration, reference_points: Float[np.ndarray, "emitter dimension"]
    ) -> "PlaneWaves":
        dofs, outward = integration.dofs, integration.signs[0]
        boundary, waves = np.flatnonzero(outward), np.flatnonzero(layout.is_plane)
        wavenumber = np.abs(integration.wavenumbers[:, 0]).max()
        phases = wavenumber * dofs.elements.length + 2 * dofs.elements.turning
        largest_phase = np.max(phases * np.abs(outward))
        for_wave = exactness(np.array([np.inf]), np.array([largest_phase]), -np.log(integration.accuracy))[0]
        rule = dofs.sample(boundary, int(dofs.degree.max() + for_wave) + _SPARE_EXACTNESS)

        # There are fewer Neumann functions, so they are padded.
        padding = (0, 0), (0, dofs.dirichlet.shape[1] - dofs.neumann.shape[1])
        unknowns = np.stack([dofs.dirichlet, np.pad(dofs.neumann, padding, constant_values=-1)])[:, boundary]
        functions = np.stack([rule.dirichlet, np.pad(rule.neumann, padding)])
        return cls(
            probe=jax_array(waves, np.int32),
            directions=jax_array(layout.emitters[waves]),
            reference_points=jax_array(reference_points[waves]),
            points=jax_array(rule.points),
            normals=jax_array(rule.normals),
            neumann_weight=jax_array(rule.neumann_weight),
            functions=jax_array(rule.weights[:, None] * functions),
            signs=jax_array(outward[boundary, None] * np.stack([rule.flips, np.ones_like(rule.flips)])),
            unknowns=jax_array(np.where(unknowns < 0, dofs.count, unknowns), np.int32),
        )

    @property
    def most_probes(self) -> int:
        """Of receivers at infinity. More are read out."""
        return _MOST_WAVE_VALUES // max(1, self.neumann_weight.size)

    def add_to(
        self, probes: Complex[Array, "frequency probe unknown"], sigma: Complex[Array, " frequency"]
    ) -> Complex[Array, "frequency probe unknown"]:
        if not (self.probe.size and self.neumann_weight.size):
            return probes
        directions = self.directions[:, None, None]
        depth = inner(self.points - self.reference_points[:, None, None], directions)
        incidence = inner(self.normals, directions)

        def at_one_frequency(probes: Array, sigma: Array) -> Array:
            wave = jnp.exp(-sigma * depth)
            integrands = jnp.stack([sigma * incidence * wave, self.neumann_weight * wave])  # -du/dn and u
            integrals = jnp.einsum("tweq,tqf->wtef", integrands, self.functions)
            return probes.at[self.probe[:, None, None, None], self.unknowns].add(self.signs * integrals, mode="drop")

        return jax.vmap(at_one_frequency)(probes, sigma)

    def with_more(
        self, probe: Int[Array, " wave"], directions: Float[Array, "wave dimension"], reference_point: Array
    ) -> "PlaneWaves":
        reference_points = jnp.broadcast_to(reference_point, directions.shape)
        return dataclasses.replace(
            self,
            probe=jnp.concatenate([self.probe, probe]),
            directions=jnp.concatenate([self.directions, directions]),
            reference_points=jnp.concatenate([self.reference_points, reference_points]),
        )


class InterfaceReceivers(NamedTuple):
    """A receiver on an interface reads the Dirichlet trace: its probe holds the shape functions' values there."""

    receiver: Int[Array, " entry"]
    unknown: Int[Array, " entry"]
    value: Float[Array, " entry"]

    @classmethod
    def build(cls, layout: Layout, dofs: Dofs, nodes: Probes) -> "InterfaceReceivers":
        receiver, weight, count = nodes.as_sums
        probes = csr_array((count, dofs.harmonics * dofs.count))
        firsts = dofs.count * np.arange(dofs.harmonics)
        for some in slices(len(nodes.points), _NODES_AT_A_TIME // dofs.modes):
            node, unknown, value = _traces(layout, dofs, nodes.points[some])
            values = (weight[some][node] * value)[:, None] * dofs.around(nodes.points[some])[node]
            rows, columns = np.broadcast_arrays(receiver[some][node, None], unknown[:, None] + firsts)
            probes += csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=probes.shape)
        entries = probes.tocoo()
        return cls(jax_array(entries.row, np.int32), jax_array(entries.col, np.int32), jax_array(entries.data, float))

    def add_to(
        self, probes: Complex[Array, "frequency probe unknown"], emitters: int
    ) -> Complex[Array, "frequency probe unknown"]:
        return probes.at[:, emitters + self.receiver, self.unknown].add(self.value)

    def emptied(self) -> "InterfaceReceivers":
        return InterfaceReceivers(self.receiver[:0], self.unknown[:0], self.value[:0])


def _traces(
    layout: Layout, dofs: Dofs, points: Float[np.ndarray, "point dimension"]
) -> tuple[Int[np.ndarray, " entry"], Int[np.ndarray, " entry"], Float[np.ndarray, " entry"]]:
    """The point, the unknown and the value of each shape function, on the nearest element beside a fluid."""
    members = np.flatnonzero(layout.is_fluid[dofs.elements.regions].any(axis=1))
    slack = 2 * ON_INTERFACE * layout.interfaces.snap
    around = KDTree(dofs.folded(points)).query_ball_point(
        dofs.sample(members, 1).points[:, 0], dofs.elements.length[members] + slack
    )
    point, element = np.concatenate(around).astype(int), members.repeat([len(own) for own in around])
    if not len(point):
        return point, element, np.zeros(0)
    functions, distance = dofs.traces_at(points[point], element)
    by_distance = np.lexsort((distance, point))
    nearest = by_distance[np.unique(point[by_distance], return_index=True)[1]]
    unknowns = dofs.dirichlet[element[nearest]]
    pair, function = np.nonzero((unknowns >= 0) & (distance[nearest, None] <= slack))
    return point[nearest[pair]], unknowns[pair, function], functions[nearest[pair], function]
