"""The single-trace system of a scene, reduced to tables that no material or frequency changes.

Region `l` adds `[[kappa W, K^T], [K, -V / kappa]]` to the matrix. An impedance `Z = speed density` adds
`[[kappa sigma I, I / 2], [I / 2, 0]]` instead, which is Costabel's symmetric coupling.

Each source and each receiver has a probe `[a, b / kappa]`: the right-hand side of a source is its probe, and a
receiver's field is its probe times the solution. A point has the same probe in both roles, so reciprocity is exact.
"""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from .._support import DevicePolicy, inner, jax_array, join
from ..bem import TILE, Dofs, Integrals, Integration, Kernel, Moments, Projector, Storage, Tiles, exactness
from ..scene import Layout
from ._dissection import Dissection
from ._elimination import Elimination


class PlaneWaves(eqx.Module):
    """The probes `[-int eta du/dn, int mu u]` of the waves `u = exp(-sigma depth)` on the background's boundary."""

    probe: Int[Array, " wave"]
    directions: Float[Array, "wave dimension"]
    reference_points: Float[Array, "wave dimension"]  # where the depth is zero
    points: Float[Array, "element node dimension"]
    normals: Float[Array, "element node dimension"]  # times the element's measure
    neumann_weight: Float[Array, "element node"]
    functions: Float[Array, "2 node function"]  # weighted Dirichlet and Neumann shape functions
    signs: Float[Array, "2 element function"]
    unknowns: Int[Array, "2 element function"]  # out of range for none

    def add_to(self, probes: Array, sigma: Array) -> Array:
        if not (self.probe.size and self.neumann_weight.size):
            return probes
        directions = self.directions[:, None, None]
        depth, incidence = (
            inner(self.points - self.reference_points[:, None, None], directions),
            inner(self.normals, directions),
        )

        def one(row: Array, z: Array) -> Array:
            wave = jnp.exp(-z * depth)
            local = jnp.einsum(
                "kweq,kqf->wkef", jnp.stack([z * incidence * wave, self.neumann_weight * wave]), self.functions
            )
            return row.at[self.probe[:, None, None, None], self.unknowns].add(self.signs * local, mode="drop")

        return jax.vmap(one)(probes, sigma)


class System(eqx.Module):
    kernel: Kernel
    operators: Moments
    tiles: Tiles
    elimination: Elimination
    points: Moments
    planes: PlaneWaves
    traces: tuple[Array, Array, Array]  # probe, unknown, value: for the receivers on an interface
    walls: tuple[Array, Array, Array, Array]  # entry, region, constant, factor of sigma: for the impedances
    probe_region: Array  # (probe,): the sources, then the receivers
    is_dirichlet: Array  # (unknown,)
    sources: int = eqx.field(static=True)
    batch: int = eqx.field(static=True)  # frequencies assembled at a time
    devices: DevicePolicy = eqx.field(static=True)

    def assemble(self, sigma: Array) -> tuple[Array, Array]:
        """At `kappa = 1`, from wavenumbers (frequency, region): the regions' entries
        (frequency, tile, TILE, TILE) and the probes (frequency, probe, unknown)."""
        coefficients, count = self.kernel(sigma), len(sigma)
        probes = self.points.contract(coefficients).reshape(count, len(self.probe_region), -1)
        probe, unknown, value = self.traces
        probes = self.planes.add_to(probes, sigma[:, 0]).at[:, probe, unknown].add(value)
        entries, (entry, region, constant, factor) = self.operators.contract(coefficients), self.walls
        if len(entry):
            entries = entries.at[:, entry].add(constant + factor * sigma[:, region])
        return entries.reshape(count, -1, TILE, TILE), probes

    def listening_far(self, directions: Array, reference_point: Array) -> "System":
        """The same, with receivers at infinity. By reciprocity each is the plane wave that comes from there."""
        planes, count, kept = self.planes, len(directions), self.sources * len(self.is_dirichlet)
        planes = dataclasses.replace(
            planes,
            probe=jnp.concatenate([planes.probe, self.sources + jnp.arange(count, dtype=np.int32)]),
            directions=jnp.concatenate([planes.directions, -directions]),
            reference_points=jnp.concatenate(
                [planes.reference_points, jnp.broadcast_to(reference_point, directions.shape)]
            ),
        )
        size = kept + count * len(self.is_dirichlet)
        uses = tuple((rows, jnp.where(targets < kept, targets, size)) for rows, targets in self.points.uses)
        return dataclasses.replace(
            self,
            planes=planes,
            points=Moments(self.points.weights, uses, size),
            traces=tuple(part[:0] for part in self.traces),  # type: ignore[arg-type]
            probe_region=jnp.concatenate([self.probe_region[: self.sources], jnp.zeros(count, np.int32)]),
        )


def build_system(
    layout: Layout,
    integration: Integration,
    storage: Storage,
    dissection: Dissection,
    integrals: Integrals,
    reference_points: Float[np.ndarray, "emitter dimension"],
    batch: int,
    devices: DevicePolicy,
) -> System:
    """A plane wave's phase is zero at its reference point."""
    dofs, (kernel, points, operators) = integration.dofs, integrals
    return System(
        kernel,
        operators,
        storage.tiles(),
        Elimination.build(dissection, storage, devices),
        points,
        _plane_waves(layout, integration, reference_points),
        _trace_probes(layout, dofs),
        _walls(layout, dofs, storage),
        jax_array(np.maximum(layout.probes.regions, 0), np.int32),
        jax_array(np.arange(dofs.count) < dofs.dirichlet_count),
        len(layout.emitters),
        batch,
        devices,
    )


def _plane_waves(layout: Layout, integration: Integration, reference_points: np.ndarray) -> PlaneWaves:
    dofs, elements, sign = integration.dofs, integration.dofs.elements, integration.signs[0]
    members, waves = np.flatnonzero(sign), np.flatnonzero(layout.is_plane)
    phase = np.max(
        (np.abs(integration.wavenumbers[:, 0]).max() * elements.length + 2 * elements.turning) * np.abs(sign)
    )
    needed = exactness(np.array([np.inf]), np.array([phase]), -np.log(integration.accuracy))[0]
    rule = dofs.sample(members, int(dofs.degree.max() + needed) + 4)
    padding = (0, 0), (0, dofs.dirichlet.shape[1] - dofs.neumann.shape[1])
    unknowns = np.stack([dofs.dirichlet, np.pad(dofs.neumann, padding, constant_values=-1)])[:, members]
    return PlaneWaves(
        jax_array(waves, np.int32),
        jax_array(layout.emitters[waves]),
        jax_array(reference_points[waves]),
        jax_array(rule.points),
        jax_array(rule.normals),
        jax_array(rule.neumann_weight),
        jax_array(rule.weights[:, None] * np.stack([rule.dirichlet, np.pad(rule.neumann, padding)])),
        jax_array(sign[members, None] * np.stack([rule.flips, np.ones_like(rule.flips)])),
        jax_array(np.where(unknowns < 0, dofs.count, unknowns), np.int32),
    )


def _trace_probes(layout: Layout, dofs: Dofs) -> tuple[Array, Array, Array]:
    """A receiver on an interface reads the Dirichlet trace."""
    live = np.flatnonzero(layout.is_fluid[dofs.elements.regions].any(axis=1))
    probes, unknowns, values = [], [], []
    for receiver in np.flatnonzero(layout.on_interface):
        numbers, functions, distance = dofs.trace_at(layout.receivers[receiver], live)
        present = (numbers >= 0) & (distance <= 2 * layout.interfaces.contact)
        probes += [len(layout.emitters) + receiver] * present.sum()
        unknowns += list(numbers[present])
        values += list(functions[present])
    return jax_array(probes, np.int32), jax_array(unknowns, np.int32), jax_array(values, float)


def _walls(layout: Layout, dofs: Dofs, storage: Storage) -> tuple[Array, Array, Array, Array]:
    parts, supports = [(np.zeros(0, np.int32),) * 2 + (np.zeros(0),) * 2], layout.supports(dofs.elements)
    for region in layout.obstacles.impedance:
        if supports[region].any():
            projector = Projector(dofs, -dofs.elements.signs(region) * supports[region])  # the fluid's normals
            mixed, own = projector.mass().tocoo(), projector.gram()[: dofs.dirichlet_count].tocoo()
            for matrix, constant, factor in ((mixed, 0.5, 0.0), (own, 0.0, 0.5)):  # the transpose adds the other half
                entry = storage.place(region, matrix.row, matrix.col).astype(np.int32)
                parts.append((entry, np.full_like(entry, region), constant * matrix.data, factor * matrix.data))
    return jax.tree.map(jax_array, join(parts))
