"""The single-trace system of a scene, reduced to tables that no material or frequency changes.

Region `l` adds `[[kappa W, K^T], [K, -V / kappa]]` to the matrix. Each source and each receiver has a
probe `[a, b / kappa]`: the right-hand side of a source is its probe, and a receiver's field is its probe
times the solution. A point has the same probe in both roles, which makes reciprocity exact.
"""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import jax_array
from ..bem._assembly import Form, OperatorForm, PointForm
from ..bem._dofs import Dofs
from ..bem._kernel import Kernel, PanelIndex
from ..bem._moments import Moments
from ..bem._pairs import foot
from ..bem._polynomials import gauss, shape_functions
from ..bem._tiles import TILE, Tiles
from ..scene._layout import Layout


class PlaneWaves(eqx.Module):
    """The probes `[-int eta du/dn, int mu u]` of the waves `u = exp(-sigma depth)` on the background's boundary."""

    probe: Array  # (wave,)
    depth: Array  # (wave, element, node)
    incidence: Array  # (wave, element, node): d . n times the element's length
    functions: Array  # (2, node, function): weighted Dirichlet and Neumann shape functions
    sign: Array  # (element,)
    unknowns: Array  # (2, element, function); out of range for none

    def add_to(self, probes: Array, sigma: Array) -> Array:
        def one(row: Array, z: Array) -> Array:
            wave = self.sign[:, None] * jnp.exp(-z * self.depth)
            local = jnp.einsum("kweq,kqf->wkef", jnp.stack([z * self.incidence * wave, wave]), self.functions)
            return row.at[self.probe[:, None, None, None], self.unknowns].add(local, mode="drop")

        return eqx.filter_vmap(one)(probes, sigma) if self.depth.size else probes


class System(eqx.Module):
    kernel: Kernel
    operators: Moments
    tiles: Tiles
    points: Moments
    planes: PlaneWaves
    traces: tuple[Array, Array, Array]  # probe, unknown, value: for the receivers on an interface
    probe_region: Array  # (probe,): the sources, then the receivers
    is_dirichlet: Array  # (unknown,)
    sources: int = eqx.field(static=True)
    batch: int = eqx.field(static=True)  # frequencies assembled at a time

    def assemble(self, sigma: Array) -> tuple[Array, Array]:
        """At `kappa = 1`, from wavenumbers (frequency, region): the regions' entries
        (frequency, tile, TILE, TILE) and the probes (frequency, probe, unknown)."""
        coefficients, count = self.kernel(sigma), len(sigma)
        probes = self.points.contract(coefficients).reshape(count, len(self.probe_region), -1)
        probe, unknown, value = self.traces
        probes = self.planes.add_to(probes, sigma[:, 0]).at[:, probe, unknown].add(value)
        return self.operators.contract(coefficients).reshape(count, -1, TILE, TILE), probes


def _forms(layout: Layout, dofs: Dofs) -> tuple[OperatorForm, PointForm]:
    signs = layout.signs(dofs.elements)
    points = np.concatenate([layout.sources, layout.receivers])
    regions = np.concatenate([np.where(layout.is_plane, -1, layout.source_region), layout.represented])
    return OperatorForm(dofs, signs), PointForm(dofs, signs, points, regions)


def build_system(
    layout: Layout,
    dofs: Dofs,
    panels: PanelIndex,
    fronts: np.ndarray,
    batch: int,
    moments_of: Callable[[Form], Moments],
) -> System:
    """`fronts` (source,) holds, for each plane wave, the point at which its phase is zero."""
    operators, points = _forms(layout, dofs)
    moments = moments_of(operators), moments_of(points)  # these number the panels
    return System(
        panels.kernel(),
        moments[0],
        operators.tiles(),
        moments[1],
        _plane_waves(layout, dofs, panels, fronts),
        _trace_probes(layout, dofs),
        jax_array(np.maximum(points.regions, 0), np.int32),
        jax_array(np.arange(dofs.count) < dofs.dirichlet_count),
        len(layout.sources),
        batch,
    )


def illuminate(points: Any, normals: Any, directions: Any, fronts: Any) -> tuple[Any, Any]:
    """The depth and the incidence of `PlaneWaves`, from points and length-weighted normals (element, node)."""
    along = directions.conj()[:, None, None]
    return ((points - fronts[:, None, None]) * along).real, (normals * along).real


def _plane_waves(layout: Layout, dofs: Dofs, panels: PanelIndex, fronts: np.ndarray) -> PlaneWaves:
    elements, resolution, degree = dofs.elements, panels.resolutions[0], dofs.neumann.shape[1] - 1
    sign = elements.signs(0)
    members, waves = np.flatnonzero(sign), np.flatnonzero(layout.is_plane)
    phase = np.max((resolution.largest + 2 * np.abs(elements.curvature)) * elements.length * np.abs(sign))
    s, w = gauss(int(degree + resolution.exactness(np.array([np.inf]), np.array([phase]))[0]) // 2 + 3)
    origin = elements.anchor[0, 0]
    points, normals = elements.sample(s, origin)
    normals = normals * elements.length[:, None]
    depth, incidence = illuminate(points[members], normals[members], layout.sources[waves], fronts[waves] - origin)
    neumann, dirichlet = shape_functions(s, degree)
    padding = (0, 0), (0, 1)
    unknowns = np.stack([dofs.dirichlet, np.pad(dofs.neumann, padding, constant_values=-1)])[:, members]
    return PlaneWaves(
        jax_array(waves, np.int32),
        jax_array(depth),
        jax_array(incidence),
        jax_array(w[:, None] * np.stack([dirichlet, np.pad(neumann, padding)])),
        jax_array(sign[members], float),
        jax_array(np.where(unknowns < 0, dofs.count, unknowns), np.int32),
    )


def _trace_probes(layout: Layout, dofs: Dofs) -> tuple[Array, Array, Array]:
    """A receiver on an interface reads the Dirichlet trace."""
    live = np.flatnonzero(layout.is_fluid[dofs.elements.regions].any(axis=1))
    probes, unknowns, values = [], [], []
    for receiver in np.flatnonzero(layout.on_interface):
        end, shift, gap = foot(dofs.elements, np.full(len(live), layout.receivers[receiver]), live)
        k = np.abs(gap).argmin()
        functions = shape_functions(np.array([end[k] + shift[k]]), dofs.neumann.shape[1] - 1)[1][0]
        present = (dofs.dirichlet[live[k]] >= 0) & (abs(gap[k]) <= 2 * layout.graph.contact)
        probes += [len(layout.sources) + receiver] * present.sum()
        unknowns += list(dofs.dirichlet[live[k], present])
        values += list(functions[present])
    return jax_array(probes, np.int32), jax_array(unknowns, np.int32), jax_array(values, float)
