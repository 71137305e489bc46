"""The plane waves of a sweep over the direction of incidence."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import cosdg, sindg

from .._support import MOST_INCIDENCES, SceneError, check
from ..scene import PlaneWave, Scene, layout_of

Vector = Float[np.ndarray, " dimension"]

_PARALLEL = 1e-6  # the sine of an angle that spans no plane
_EQUALLY_LONG = 0.98  # an axis with this share of the longest extent is as good as that one


class Turn(NamedTuple):
    """The directions `cos(angle) start + sin(angle) quarter`, with the angle in degrees."""

    start: Vector
    quarter: Vector

    def at(self, angles: Float[np.ndarray, " angle"]) -> Float[np.ndarray, "angle dimension"]:
        return np.outer(cosdg(angles), self.start) + np.outer(sindg(angles), self.quarter) + 0.0


class Sweep(NamedTuple):
    directions: Float[np.ndarray, "wave dimension"]  # unit vectors, along which the waves travel
    angles: Float[np.ndarray, " wave"] | None  # None if the directions were given as vectors
    turn: Turn | None  # likewise

    @classmethod
    def of(cls, scene: Scene, incidence: object, towards: object) -> "Sweep":
        """From angles or from vectors, as `far_field` takes them."""
        given = np.atleast_1d(np.array(incidence, object))
        if not 0 < len(given) <= MOST_INCIDENCES:
            raise SceneError(f"'incidence' has {len(given):,} entries; give from 1 to {MOST_INCIDENCES:,}.")
        if np.ndim(given[0]) == 0:
            angles = np.array([check.number("incidence", angle) for angle in given])
            turn = turn_of(scene, towards)
            return cls(turn.at(angles), angles, turn)
        if towards is not None:
            raise SceneError("'towards' sets the plane of angles, but 'incidence' holds vectors. Leave it out.")
        return cls(np.array([_unit("incidence", vector, scene.dimension) for vector in given]), None, None)

    def applied_to(self, scene: Scene) -> Scene:
        """Its waves take the place of the scene's sources."""
        return scene.replace(sources=[PlaneWave(tuple(direction)) for direction in self.directions.tolist()])


def turn_of(scene: Scene, towards: object) -> Turn:
    """From the scene's first plane wave towards an axis or a vector, or with None as `far_field` says."""
    waves = [source for source in scene.sources if isinstance(source, PlaneWave)]
    if not waves:
        raise SceneError("Angles of incidence count from the scene's first plane wave, but it has none. Add one.")
    start = _unit("direction", waves[0].direction, scene.dimension)
    target = _usual_target(scene, start) if towards is None else _target(towards, scene.dimension)
    across = target - (target @ start) * start
    if np.linalg.norm(across) < _PARALLEL:
        raise SceneError(
            f"'towards' is {towards!r}, which lies along the plane wave '{waves[0].name}'. Give a direction across it."
        )
    return Turn(start, across / np.linalg.norm(across))


def _usual_target(scene: Scene, start: Vector) -> Vector:
    """Anticlockwise in 2D. In 3D, the axis along which the regions are longest, unless the wave travels along it."""
    if scene.dimension == 2:
        return np.array([-start[1], start[0]])
    axes, outline = np.eye(3), layout_of(scene).extent
    lengths = np.ptp(outline, axis=0) if len(outline) else np.ones(3)
    lengths[np.linalg.norm(np.cross(axes, start), axis=1) < 2 * _PARALLEL] = -1
    return np.asarray(axes[np.argmax(lengths >= _EQUALLY_LONG * lengths.max())])


def _target(towards: object, dimension: int) -> Vector:
    if not isinstance(towards, str):
        return _unit("towards", towards, dimension)
    axes = dict(zip("xyz", np.eye(dimension), strict=False))
    axes |= {f"-{name}": -axis for name, axis in axes.items()}
    return np.asarray(axes[check.choice("towards", towards, axes)])


def _unit(key: str, given: object, dimension: int) -> Vector:
    vector = np.array(check.point(key, given))
    if len(vector) != dimension or not vector.any():
        raise SceneError(f"'{key}' has the vector {vector.tolist()}; give {dimension} coordinates, not all zero.")
    vector /= np.abs(vector).max()
    return np.asarray(vector / np.linalg.norm(vector))
