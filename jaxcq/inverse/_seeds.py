"""Guesses at one more object. Each is the list of all regions, with the new one last."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from ..geometry import Circle, Shape, Sphere, boundary_of, lie_inside
from ..scene import Grid, Material, Region, Scene, layout_of, material_values
from ._data import Observed
from ._predictor import Stage
from ._topological import correlations
from ._vertices import Points
from ._window import pixels_for

Guess = list[Region]
Place = Float[np.ndarray, " dimension"]

_POINTS_IN_A_WAVELENGTH = 2
_MOST_POINTS = 20_000  # throughout the window
_PROMISING_POINTS = 400
_NEAR_POINTS = 700  # around each object that has been found
_RADII = 0.06, 0.25  # the least and the most of a seed, in wavelengths
_CONTRAST = 0.6  # the logarithm of the factor by which its material differs, unless the radius is at a limit
_CLEARANCE = 0.1  # of a seed from other outlines, in its radii
_SHELL = 1.6  # the radius of one that surrounds an object, over the object's
_LEAST_REST = 0.3  # of a host's radius, once its inclusion lies beside it


class Seeder:
    """Its first image covers the window. Later ones cover the best points of that, and the objects' surroundings."""

    def __init__(self, quantities: Sequence[str]) -> None:
        self._quantities = quantities
        self._term = 1 if {"speed", "c"}.isdisjoint(quantities) else 0  # the dipole's, or the monopole's
        self._promising: Points | None = None

    def guesses(self, scene: Scene, found: Sequence[Region], data: Observed, stage: Stage, name: str) -> list[Guess]:
        """A ball at the peak of the image; and one around the nearest object, which may be only its core."""
        layout = layout_of(scene)
        wavelength = material_values(scene, "speed")[layout.first_fluid] / stage.detail
        if self._promising is None:
            window = _in_the_window(scene, data, wavelength)
            self._promising = window[np.argsort(-self._image(scene, data, stage, window)[0])[:_PROMISING_POINTS]]
        near = [_around(_middle(own.shape), 2 * _SHELL * _radius(own.shape)) for own in found]
        points = np.vstack([self._promising, *(near or [_around(self._promising[0], wavelength / 2)])])
        clearances = np.full(len(points), np.inf)
        if scene.regions:
            clearances = layout.interfaces.distance(points) / (1 + _CLEARANCE)
        has_room = clearances >= min([_RADII[0] * wavelength, *(_radius(own.shape) / 3 for own in found)])
        shares, strengths = self._image(scene, data, stage, points)
        peak = np.argmax(has_room * shares)

        place, unit_volume = points[peak], np.pi if scene.dimension == 2 else 4 * np.pi / 3
        radius = (abs(strengths[peak]) / (_CONTRAST * unit_volume)) ** (1 / scene.dimension)
        radius = min(float(np.clip(radius, *np.multiply(_RADII, wavelength))), clearances[peak])
        contrast = np.clip(strengths[peak] / (unit_volume * radius**scene.dimension), -2 * _CONTRAST, 2 * _CONTRAST)
        seeds = [Region(name, _ball(place, radius), self._changed(scene, place, contrast))]
        for core in sorted(found, key=lambda own: float(np.linalg.norm(_middle(own.shape) - place)))[:1]:
            middle, radius = _middle(core.shape), _SHELL * _radius(core.shape)
            if np.linalg.norm(middle - place) < 2 * radius:
                rim = middle + radius * np.eye(scene.dimension)[0]
                seeds.append(Region(name, _ball(middle, radius), self._changed(scene, rim, contrast / 4)))
        return [[*scene.regions, seed] for seed in seeds]

    def _image(
        self, scene: Scene, data: Observed, stage: Stage, points: Points
    ) -> tuple[Float[np.ndarray, " point"], Float[np.ndarray, " point"]]:
        """How much a small inclusion would explain at each point; and its best volume times contrast."""
        image = correlations(scene, data, points, stage.tolerance, stage.cutoff, progress=False)
        lit = np.where(image.illumination[self._term] > 0, image.illumination[self._term], np.inf)
        return np.abs(image.analytic[self._term]) ** 2 / lit, -image.analytic[self._term].real / lit

    def _changed(self, scene: Scene, place: Place, contrast: float) -> Material:
        """The fluid at a place. Its compressibility, or for the dipole its `1 / density`, gains `exp(contrast)`."""
        layout = layout_of(scene)
        host = max(layout.fluid_at(place[None])[0], layout.first_fluid)
        speed, density = (material_values(scene, key)[host] for key in ("speed", "density"))
        if self._term == 0:
            return Material(speed * math.exp(-contrast / 2), density)
        return Material(speed * math.exp(contrast / 2 * ("kappa" in self._quantities)), density * math.exp(-contrast))


def beside_its_host(scene: Scene, found: Sequence[Region]) -> list[Guess]:
    """Outlines cannot pass through each other, so where one object lies in another, try the two side by side.

    Those `found` are the scene's objects before the newest.
    """
    newest, guesses = scene.regions[-1], []
    for other in found:
        host, inner = sorted([other, newest], key=lambda own: -_radius(own.shape))
        offset = _middle(inner.shape) - _middle(host.shape)
        distance = float(np.linalg.norm(offset))
        radius = (_radius(host.shape) + distance - (1 + _CLEARANCE) * _radius(inner.shape)) / 2
        if (
            distance
            and lie_inside(host.shape, _middle(inner.shape)[None])[0]
            and radius > _LEAST_REST * _radius(host.shape)
        ):
            rest = _ball(_middle(host.shape) - (_radius(host.shape) - radius) * offset / distance, radius)
            guesses.append([dataclasses.replace(own, shape=rest) if own is host else own for own in scene.regions])
    return guesses


def as_obstacles(scene: Scene) -> list[Guess]:
    *others, newest = scene.regions
    return [[*others, Region(newest.name, newest.shape, boundary=boundary)] for boundary in ("soft", "hard")]


def _in_the_window(scene: Scene, data: Observed, wavelength: float) -> Points:
    """That of an image. In 3D it is the box of two slices."""
    slices = [None] if scene.dimension == 2 else ["z", "x"]
    corners = np.vstack([pixels_for(scene, data, Grid(slice=own)).corners() for own in slices])
    low, high = corners.min(axis=0), corners.max(axis=0)
    return _lattice(
        low, high, max(wavelength / _POINTS_IN_A_WAVELENGTH, (np.prod(high - low) / _MOST_POINTS) ** (1 / len(low)))
    )


def _around(middle: Place, reach: float) -> Points:
    return _lattice(middle - reach, middle + reach, 2 * reach / _NEAR_POINTS ** (1 / len(middle)))


def _lattice(low: Place, high: Place, spacing: float) -> Points:
    axes = [np.arange(start + spacing / 2, stop, spacing) for start, stop in zip(low, high, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(low))


def _ball(centre: Place, radius: float) -> Shape:
    return (Circle if len(centre) == 2 else Sphere)(tuple(centre), radius)


def _middle(shape: Shape) -> Place:
    return boundary_of(shape).centroid


def _radius(shape: Shape) -> float:
    samples = boundary_of(shape)
    return float(np.average(np.linalg.norm(samples.points - samples.centroid, axis=1), weights=samples.measures))
