"""The single-trace system of a scene, reduced to tables that no material or frequency changes.

Region `l` adds `[[kappa W, K^T], [K, -V / kappa]]` to the matrix. An impedance `Z = speed density` adds
`[[kappa sigma I, I / 2], [I / 2, 0]]` instead, which is Costabel's symmetric coupling.

Each source and each receiver has a probe `[a, b / kappa]`: the right-hand side of a source is its probe, and a
receiver's field is its probe times the solution. A point has the same probe in both roles, so reciprocity is exact.
"""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import inner, jax_array, join
from ..bem._integration import Integration
from ..bem._moments import Moments
from ..bem._numbering import Numbering
from ..bem._panels import exactness
from ..bem._projection import Projector
from ..bem._tiles import TILE, Storage, Tiles
from ..scene._layout import Layout
from ._dissection import Dissection
from ._elimination import Elimination


class PlaneWaves(eqx.Module):
    """The probes `[-int eta du/dn, int mu u]` of the waves `u = exp(-sigma depth)` on the background's boundary."""

    probe: Array  # (wave,)
    directions: Array  # (wave,)
    fronts: Array  # (wave,) where the depth is zero
    points: Array  # (element, node)
    normals: Array  # (element, node), times the element's measure
    density: Array  # (element, node)
    functions: Array  # (2, node, function): weighted Dirichlet and Neumann shape functions
    signs: Array  # (2, element, function)
    unknowns: Array  # (2, element, function); out of range for none

    def add_to(self, probes: Array, sigma: Array) -> Array:
        if not (self.probe.size and self.density.size):
            return probes
        directions = self.directions[:, None, None]
        depth, incidence = inner(self.points - self.fronts[:, None, None], directions), inner(self.normals, directions)

        def one(row: Array, z: Array) -> Array:
            wave = jnp.exp(-z * depth)
            local = jnp.einsum("kweq,kqf->wkef", jnp.stack([z * incidence * wave, self.density * wave]), self.functions)
            return row.at[self.probe[:, None, None, None], self.unknowns].add(self.signs * local, mode="drop")

        return jax.vmap(one)(probes, sigma)


class System(eqx.Module):
    kernel: Any  # from wavenumbers to the coefficients that the moments take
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
    mesh: Any = eqx.field(static=True, default=None)  # the devices that share the frequencies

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

    def listening_far(self, directions: Array, front: Array) -> "System":
        """The same, with receivers at infinity. By reciprocity each is the plane wave that comes from there."""
        planes, count, kept = self.planes, len(directions), self.sources * len(self.is_dirichlet)
        planes = dataclasses.replace(
            planes,
            probe=jnp.concatenate([planes.probe, self.sources + jnp.arange(count, dtype=np.int32)]),
            directions=jnp.concatenate([planes.directions, -directions]),
            fronts=jnp.concatenate([planes.fronts, jnp.broadcast_to(front, directions.shape)]),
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


def probe_points(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The sources, then the receivers, and the region whose potentials each needs; -1 for none."""
    regions = np.concatenate([np.where(layout.is_plane, -1, layout.source_region), layout.represented])
    return np.concatenate([layout.sources, layout.receivers]), regions


def build_system(
    layout: Layout,
    recipe: Integration,
    storage: Storage,
    dissection: Dissection,
    tables: tuple[Any, Moments, Moments],
    fronts: np.ndarray,
    batch: int,
) -> System:
    """`tables` holds the kernel and the moments of the operators and of the points. `fronts` (source,) holds, for
    each plane wave, the point at which its phase is zero."""
    dofs, (kernel, operators, points) = recipe.dofs, tables
    return System(
        kernel,
        operators,
        storage.tiles(),
        Elimination.build(dissection, storage),
        points,
        _plane_waves(layout, recipe, fronts),
        _trace_probes(layout, dofs),
        _walls(layout, dofs, storage),
        jax_array(np.maximum(probe_points(layout)[1], 0), np.int32),
        jax_array(np.arange(dofs.count) < dofs.dirichlet_count),
        len(layout.sources),
        batch,
    )


def _plane_waves(layout: Layout, recipe: Integration, fronts: np.ndarray) -> PlaneWaves:
    dofs, elements, sign = recipe.dofs, recipe.dofs.elements, recipe.signs[0]
    members, waves = np.flatnonzero(sign), np.flatnonzero(layout.is_plane)
    phase = np.max((np.abs(recipe.wavenumbers[:, 0]).max() * elements.length + 2 * elements.turning) * np.abs(sign))
    needed = exactness(np.array([np.inf]), np.array([phase]), -np.log(recipe.accuracy))[0]
    rule = dofs.sample(members, int(dofs.degree.max() + needed) + 4)
    padding = (0, 0), (0, dofs.dirichlet.shape[1] - dofs.neumann.shape[1])
    unknowns = np.stack([dofs.dirichlet, np.pad(dofs.neumann, padding, constant_values=-1)])[:, members]
    return PlaneWaves(
        jax_array(waves, np.int32),
        jax_array(layout.sources[waves]),
        jax_array(fronts[waves]),
        jax_array(rule.points),
        jax_array(rule.normals),
        jax_array(rule.density),
        jax_array(rule.weights[:, None] * np.stack([rule.dirichlet, np.pad(rule.neumann, padding)])),
        jax_array(sign[members, None] * np.stack([rule.flips, np.ones_like(rule.flips)])),
        jax_array(np.where(unknowns < 0, dofs.count, unknowns), np.int32),
    )


def _trace_probes(layout: Layout, dofs: Numbering) -> tuple[Array, Array, Array]:
    """A receiver on an interface reads the Dirichlet trace."""
    live = np.flatnonzero(layout.is_fluid[dofs.elements.regions].any(axis=1))
    probes, unknowns, values = [], [], []
    for receiver in np.flatnonzero(layout.on_interface):
        numbers, functions, distance = dofs.trace_at(layout.receivers[receiver], live)
        present = (numbers >= 0) & (distance <= 2 * layout.graph.contact)
        probes += [len(layout.sources) + receiver] * present.sum()
        unknowns += list(numbers[present])
        values += list(functions[present])
    return jax_array(probes, np.int32), jax_array(unknowns, np.int32), jax_array(values, float)


def _walls(layout: Layout, dofs: Numbering, storage: Storage) -> tuple[Array, Array, Array, Array]:
    parts, supports = [(np.zeros(0, np.int32),) * 2 + (np.zeros(0),) * 2], layout.supports(dofs.elements)
    for region in layout.impedance:
        if supports[region].any():
            projector = Projector(dofs, -dofs.elements.signs(region) * supports[region])  # the fluid's normals
            mixed, own = projector.mass().tocoo(), projector.gram()[: dofs.dirichlet_count].tocoo()
            for matrix, constant, factor in ((mixed, 0.5, 0.0), (own, 0.0, 0.5)):  # the transpose adds the other half
                entry = storage.place(region, matrix.row, matrix.col).astype(np.int32)
                parts.append((entry, np.full_like(entry, region), constant * matrix.data, factor * matrix.data))
    return jax.tree.map(jax_array, join(parts))
