"""Carry a change of coordinates into a model's tables."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from .._support import Guard, inner, jax_array, modulus
from ..bem import Contraction, Moments
from ..calibration import EARLIEST_ARRIVAL_SHARE, ROOM
from ..kinds import Deformation
from ..planning import Request
from ..scene import Geometry, coordinates, require_like
from ._transfer import Transfer


class Mover(eqx.Module):
    original: Geometry
    deformation: Deformation | None  # None if there is nothing to scatter
    is_plane: Bool[Array, " emitter"]
    reference_points: Float[Array, "emitter dimension"]
    reach: Float[Array, ""]  # how far anything may move along a plane wave

    @classmethod
    def build(
        cls,
        request: Request,
        reference_points: Float[np.ndarray, "emitter dimension"],
        duration: float,
        deformation: Deformation | None,
    ) -> "Mover":
        """The `duration` of the record is infinite for a steady state."""
        layout, slowest_background = request.layout, request.speed_range[0, 0]
        return cls(
            original=jax.tree.map(jax_array, coordinates(layout)),
            deformation=deformation,
            is_plane=jax_array(layout.is_plane),
            reference_points=jax_array(reference_points),
            reach=jax_array(EARLIEST_ARRIVAL_SHARE * slowest_background * duration),
        )

    def move(self, transfer: Transfer, geometry: Geometry | None) -> Transfer:
        geometry = self.original if geometry is None else geometry
        emitters, system = self._emitters(geometry), transfer.system
        if system is not None and self.deformation is not None:
            points, normals = self.deformation.boundary(geometry, system.planes.points, system.planes.normals)
            directions = emitters[system.planes.probe]
            of_potentials, of_operators = self.deformation.weights(geometry)
            matrices = system.matrices
            system = dataclasses.replace(
                system,
                planes=dataclasses.replace(system.planes, points=points, normals=normals, directions=directions),
                potentials=_with_weights(system.potentials, of_potentials),
                matrices=dataclasses.replace(matrices, moments=_with_weights(matrices.moments, of_operators)),
            )
        return dataclasses.replace(
            transfer,
            system=system,
            reference_depth=jnp.asarray(inner(self.reference_points, emitters)),
            incident=transfer.incident.moved(emitters, geometry.receivers, self.reference_points),
        )

    def check(self, geometry: Geometry, guard: Guard) -> Geometry:
        require_like(geometry, self.original)
        message = (
            f"The geometry has moved too far for the model's plan: a distance changed by more than {ROOM.strain:.0%} "
            "or a good part of a wavelength. Build a Model from scene.with_geometry(geometry)."
        )
        return guard(geometry, ~self._is_within_reach(jax.lax.stop_gradient(geometry)), message)

    @jax.jit
    def _is_within_reach(self, geometry: Geometry) -> Bool[Array, ""]:
        in_time = jnp.all(jnp.abs(self._depths(geometry) - self._depths(self.original)) <= self.reach)
        return in_time if self.deformation is None else in_time & self.deformation.allows(geometry)

    def _emitters(self, geometry: Geometry) -> Float[Array, "emitter dimension"]:
        """Positions, and unit directions."""
        is_plane, given = self.is_plane[:, None], geometry.sources
        lengths = modulus(jnp.where(is_plane, given, 1))[:, None]  # a length of 0 has no derivative
        return jnp.where(is_plane, given / lengths, given)

    def _depths(self, geometry: Geometry) -> Float[Array, "emitter point"]:
        """How far along each plane wave the vertices and the receivers lie."""
        points = geometry.receivers
        if self.deformation is not None:
            points = jnp.concatenate([self.deformation.vertices(geometry), points])
        return jnp.where(self.is_plane[:, None], inner(points, self._emitters(geometry)[:, None]), 0)


def _with_weights(moments: Contraction, weights: Array | None) -> Moments:
    assert isinstance(moments, Moments)
    return moments if weights is None else dataclasses.replace(moments, weights=weights)
