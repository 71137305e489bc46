"""Carry a change of coordinates into a model's tables."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import jax_array
from .._guards import Guard
from ..bem._moving import Motion, MovingMoments
from ..scene._geometry import Geometry, circle_regions, coordinates, corner_vertices, require_like
from ._plan import Plan
from ._request import STRAIN
from ._transfer import Transfer, free_paths

_EARLIEST = 0.05  # of the record: how much a move may change the arrival of a plane wave


def _complex(xy: Array) -> Array:
    return jax.lax.complex(xy[:, 0], xy[:, 1])


class Mover(eqx.Module):
    original: Geometry
    operators: MovingMoments | None
    points: MovingMoments | None
    vertices: Array  # (vertex,) of the skeleton
    driver: Array  # (vertex,) the corner, or else the circle, that moves each
    radial: Array  # (vertex,) its outward direction on a circle, or 0
    ends: Array  # (edge, 2)
    outside: tuple[Array, ...]  # first vertex and edge of the background's elements
    is_plane: Array
    fronts: Array
    reach: Array  # how far anything may move along a plane wave

    @classmethod
    def build(cls, plan: Plan, moving: Sequence[MovingMoments | None]) -> "Mover":
        details = plan._details
        scene = details.request.scene
        elements: Any = details.recipe.dofs.elements
        layout, graph, corners = scene._layout, elements.graph, corner_vertices(scene)
        driver, radial = np.zeros(len(graph.vertices), int), np.zeros_like(graph.vertices)
        driver[corners] = np.arange(len(corners))
        for row, k in enumerate(circle_regions(scene)):
            edges = (graph.turns != 0) & (graph.regions[:, 0] == k + 1)
            driver[graph.ends[edges, 0]] = len(corners) + row
            radial[graph.ends[edges, 0]] = -1j * graph.arcs[edges].tangent(0.0)
        members = np.flatnonzero(elements.signs(0))
        outside = graph.ends[elements.edge[members], 0], elements.edge[members]
        reach = _EARLIEST * details.request.speeds[0, 0] * (details.spectrum.end - details.spectrum.start)
        arrays = graph.vertices, driver, radial, graph.ends, outside
        fields = coordinates(scene), *moving, *arrays, layout.is_plane, details.fronts, reach
        return cls(*jax.tree.map(lambda x: x if isinstance(x, Array) else jax_array(x), fields))

    def _sources(self, geometry: Geometry) -> Array:
        given = _complex(geometry.sources)
        return given / jnp.abs(jnp.where(self.is_plane, given, 1))

    def _motion(self, geometry: Geometry) -> Motion:
        change = jax.tree.map(jnp.subtract, geometry, self.original)
        shift = _complex(jnp.concatenate([change.vertices, change.centers]))[self.driver]
        shift += self.radial * jnp.concatenate([jnp.zeros(len(change.vertices)), change.radii])[self.driver]
        stretch = jnp.diff(shift[self.ends])[:, 0] / jnp.diff(self.vertices[self.ends])[:, 0]
        points = _complex(jnp.concatenate([change.sources, change.receivers]))
        return Motion(jnp.concatenate([shift, points]), jnp.append(stretch, 0))

    def move(self, transfer: Transfer, geometry: Geometry | None) -> Transfer:
        geometry = self.original if geometry is None else geometry
        sources, system = self._sources(geometry), transfer.system
        front, path = free_paths(self.is_plane, sources, _complex(geometry.receivers), self.fronts, jnp)
        if system is not None:
            motion, (vertex, edge), planes = self._motion(geometry), self.outside, system.planes
            stretch = motion.stretch[edge, None]
            points = (
                planes.points + motion.shift[vertex, None] + stretch * (planes.points - self.vertices[vertex, None])
            )
            moved = {"points": points, "normals": planes.normals * (1 + stretch), "directions": sources[planes.probe]}
            tables: dict[str, Any] = {"planes": dataclasses.replace(planes, **moved)}
            for key, moving in (("operators", self.operators), ("points", self.points)):
                if moving is not None:
                    tables[key] = dataclasses.replace(getattr(system, key), weights=moving.weights(motion))
            system = dataclasses.replace(system, **tables)
        return dataclasses.replace(transfer, system=system, front=front, path=path)

    def check(self, geometry: Geometry, guard: Guard) -> Geometry:
        require_like(geometry, self.original)
        message = (
            f"The geometry has moved too far for the model's plan: a distance changed by more than {STRAIN:.0%} "
            "or a good part of a wavelength. Build a Model from scene.with_geometry(geometry)."
        )
        return guard(geometry, ~_within_reach(self, jax.lax.stop_gradient(geometry)), message)


@jax.jit
def _within_reach(mover: Mover, geometry: Geometry) -> Array:
    def depths(state: Geometry) -> Array:
        shift = mover._motion(state).shift[: len(mover.vertices)]
        points = jnp.concatenate([mover.vertices + shift, _complex(state.receivers)])
        return jnp.where(mover.is_plane[:, None], (points * mover._sources(state).conj()[:, None]).real, 0)

    good = jnp.all(jnp.abs(depths(geometry) - depths(mover.original)) <= mover.reach)
    for moving in (mover.operators, mover.points):
        if moving is not None:
            good &= moving.allows(mover._motion(geometry))
    return good
