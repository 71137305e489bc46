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

_POINTS_IN_A_WAVELENGTH = 4
_MOST_POINTS = 30_000  # throughout the window
_NEAR_POINTS = 2000  # around each object that has been found
_RADII = 0.06, 0.25  # the least and the most of a seed, in wavelengths
_CONTRAST = 0.6  # the logarithm of the factor by which its material differs, unless the radius is at a limit
_CLEARANCE = 0.1  # of a seed from other outlines, in its radii
_SHELL = 1.6  # the radius of one that surrounds an object, over the object's
_LEAST_REST = 0.3  # of a host's radius, once its inclusion lies beside it


def seeds_for(
    scene: Scene, data: Observed, stage: Stage, name: str, quantities: Sequence[str], objects: Sequence[str]
) -> list[Guess]:
    """A ball at the peak of the image, and one around the nearest of the `objects`, which may be only its core."""
    layout, found = layout_of(scene), [region for region in scene.regions if region.name in objects]
    wavelength = material_values(scene, "speed")[layout.first_fluid] / stage.detail
    points = np.vstack([_in_the_window(scene, data, wavelength), *(_around(region.shape) for region in found)])
    image = correlations(scene, data, points, stage.tolerance, stage.cutoff, progress=False)
    term = 1 if {"speed", "c"}.isdisjoint(quantities) else 0  # the dipole's, or the monopole's
    lit = np.where(image.illumination[term] > 0, image.illumination[term], np.inf)
    distances = layout.interfaces.distance(points) if len(layout.interfaces.regions) else np.full(len(points), np.inf)
    clearances = distances / (1 + _CLEARANCE)
    has_room = clearances >= min(_RADII[0] * wavelength, *(_radius(own.shape) / 3 for own in found), np.inf)
    peak = np.argmax(has_room * np.abs(image.analytic[term]) ** 2 / lit)

    # The best small inclusion there has this volume times contrast.
    strength, place = -image.analytic[term, peak].real / lit[peak], points[peak]
    unit_volume = np.pi if scene.dimension == 2 else 4 * np.pi / 3
    radius = (abs(strength) / (_CONTRAST * unit_volume)) ** (1 / scene.dimension)
    radius = min(float(np.clip(radius, *np.multiply(_RADII, wavelength))), clearances[peak])
    contrast = float(np.clip(strength / (unit_volume * radius**scene.dimension), -2 * _CONTRAST, 2 * _CONTRAST))
    host = layout.parts.media[max(layout.fluid_at(place[None])[0], layout.first_fluid)]
    assert isinstance(host, Material)
    guesses = [[*scene.regions, Region(name, _ball(place, radius), _changed(host, contrast, term, quantities))]]
    if found:
        nearest = min(found, key=lambda own: float(np.linalg.norm(_middle(own.shape) - place)))
        shell, outside = (
            _ball(_middle(nearest.shape), _SHELL * _radius(nearest.shape)),
            layout.parts.media[layout.first_fluid],
        )
        if isinstance(outside, Material) and np.linalg.norm(_middle(nearest.shape) - place) < 2 * _SHELL * _radius(
            nearest.shape
        ):
            guesses.append([*scene.regions, Region(name, shell, _changed(outside, contrast / 4, term, quantities))])
    return guesses


def beside_its_host(scene: Scene, objects: Sequence[str]) -> list[Guess]:
    """Outlines cannot pass through each other, so where one object lies in another, try the two side by side."""
    found, guesses = [region for region in scene.regions if region.name in objects], []
    newest = scene.regions[-1]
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


def _changed(host: Material, contrast: float, term: int, quantities: Sequence[str]) -> Material:
    """Its compressibility, or for the dipole its `1 / density`, times `exp(contrast)`. What is not fitted stays."""
    if term == 0:
        return Material(host.speed * math.exp(-contrast / 2), host.density)
    return Material(host.speed * math.exp(contrast / 2 * ("kappa" in quantities)), host.density * math.exp(-contrast))


def _in_the_window(scene: Scene, data: Observed, wavelength: float) -> Points:
    """That of an image. In 3D it is the box of two slices."""
    slices = [None] if scene.dimension == 2 else ["z", "x"]
    corners = np.vstack([pixels_for(scene, data, Grid(slice=own)).corners() for own in slices])
    low, high = corners.min(axis=0), corners.max(axis=0)
    return _lattice(
        low, high, max(wavelength / _POINTS_IN_A_WAVELENGTH, (np.prod(high - low) / _MOST_POINTS) ** (1 / len(low)))
    )


def _around(shape: Shape) -> Points:
    middle, reach = _middle(shape), 2 * _SHELL * _radius(shape)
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
