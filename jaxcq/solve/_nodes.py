"""The points whose probes add up to those of the emitters and the receivers. A transducer has those of a Gauss rule."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.spatial import KDTree

from .._support import SceneError, merge_points
from ..bem import Accuracy, Dofs, Probes, Rule, Sums, mean_rule
from ..geometry import OpenShape, place
from ..scene import Layout, Material

_CELL_IN_DISTANCES = 1.0  # from the interfaces
_CELL_IN_ELEMENTS = 10.0  # times the fourth root of the accuracy, where the kinks of the elements' traces are felt
_LEAST_STEP = 64.0  # into a fluid, in distances at which a point counts as on the interface
_SAME_RING = 1e-14  # of the coordinates
_DIRECTIONS = 200  # that are tried for it


class Nodes(NamedTuple):
    in_regions: Probes  # its rows count the emitters, and then the receivers unless those are read out
    on_interfaces: Probes  # its rows count the receivers

    @classmethod
    def of(cls, layout: Layout, dofs: Dofs, accuracy: Accuracy, with_receivers: bool) -> "Nodes":
        emitters = len(layout.emitters)
        shapes = layout.emitter_shapes | {emitters + k: shape for k, shape in layout.receiver_shapes.items()}
        points, regions, _ = layout.probes
        is_on = np.concatenate([layout.emitter_on_interface, layout.on_interface])
        rules = {row: _rule(layout, dofs, shape, accuracy, regions[row], is_on[row]) for row, shape in shapes.items()}
        rules |= {row: Rule(blobs.points, blobs.weights) for row, blobs in layout.emitter_blobs.items()}

        is_point = ~np.isin(np.arange(len(points)), list(rules))
        row = np.concatenate([np.flatnonzero(is_point), *(np.full(len(own.weights), k) for k, own in rules.items())])
        nodes = np.vstack([points[is_point], *(own.points for own in rules.values())])
        weights = np.concatenate([np.ones(is_point.sum()), *(own.weights for own in rules.values())])
        sends_on, hears_on = is_on[row] & (row < emitters), is_on[row] & (row >= emitters)
        if sends_on.any():
            nodes[sends_on] = _just_inside(layout, dofs, nodes[sends_on], regions[row[sends_on]], accuracy)

        def chosen(mask: Bool[np.ndarray, " node"], rows: range) -> Probes:
            return Probes(nodes[mask], regions[row[mask]], Sums(row[mask] - rows.start, weights[mask], len(rows)))

        count = len(points) if with_receivers else emitters
        in_regions = chosen(row < count, range(count)) if rules else Probes(nodes[:count], regions[:count])
        return cls(in_regions, chosen(hears_on, range(emitters, len(points))))


def _just_inside(
    layout: Layout,
    dofs: Dofs,
    points: Float[np.ndarray, "point dimension"],
    hosts: Int[np.ndarray, " point"],
    accuracy: Accuracy,
) -> Float[np.ndarray, "point dimension"]:
    """A source on an interface is the limit of one in its fluid, so it is moved there by less than can be heard.

    A load of the shape functions' values would give the same field in the regions, but not the true Cauchy data.
    """
    interfaces, points = layout.interfaces, points.copy()
    densities = [medium.density for medium in layout.parts.media if isinstance(medium, Material)]
    scale = np.minimum(_element_lengths(dofs)(points), 1 / accuracy.wavenumber) * min(densities) / max(densities)
    step = np.maximum(accuracy.error * scale, _LEAST_STEP * (interfaces.distance(points) + interfaces.contact))
    stuck = np.arange(len(points))
    for direction in np.random.default_rng(0).normal(size=(_DIRECTIONS, interfaces.dimension)):
        moved = points[stuck] + step[stuck, None] * direction / np.linalg.norm(direction)
        is_inside = interfaces.region_at(moved) == hosts[stuck]
        is_inside &= interfaces.distance(moved) > 2 * step[stuck] / _LEAST_STEP
        points[stuck[is_inside]], stuck = moved[is_inside], stuck[~is_inside]
        if not len(stuck):
            return points
    raise SceneError(f"A source lies in a very sharp corner, at {place(points[stuck[0]])}. Move it a little.")


def _element_lengths(dofs: Dofs) -> Callable[[Float[np.ndarray, "point dimension"]], Float[np.ndarray, " point"]]:
    """Gives the length of the element nearest to each point."""
    middles = KDTree(dofs.sample(np.arange(len(dofs.elements)), 1).points[:, 0])
    return lambda points: dofs.elements.length[middles.query(dofs.folded(points))[1]]


def _rule(layout: Layout, dofs: Dofs, shape: OpenShape, accuracy: Accuracy, host: int, is_on_interface: bool) -> Rule:
    """What the interfaces send is smooth over the distance from them, and their traces over a part of an element."""
    lengths_near = _element_lengths(dofs)
    share = min(0.5, _CELL_IN_ELEMENTS * accuracy.error**0.25)

    def largest_side(x: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, " point"]:
        return np.maximum(_CELL_IN_DISTANCES * layout.interfaces.distance(x), share * lengths_near(x))

    samples = shape._lattice(np.linspace(0, 1, 9))
    feels_elements = np.any(layout.interfaces.distance(samples) < lengths_near(samples))
    least_order = math.ceil(share * (dofs.degree.max() + 2)) if feels_elements else 1
    rule = mean_rule(shape, accuracy, largest_side, least_order)
    if host >= 0 and not is_on_interface and np.any(layout.interfaces.region_at(rule.points) != host):
        raise SceneError(
            f"A transducer in {layout.parts.medium_names[host]} passes through another region. Move one of them."
        )
    return _without_repeats(rule, dofs) if layout.axis is not None and dofs.modes == 1 else rule


def _without_repeats(rule: Rule, dofs: Dofs) -> Rule:
    """To a field that is the same at every azimuth, all nodes on a ring are one."""
    points = dofs.folded(rule.points)
    first, ring = merge_points(points, _SAME_RING * np.abs(points).max())
    return Rule(points[first], np.bincount(ring, rule.weights))
