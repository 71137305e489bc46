"""Where a scene's sources and receivers lie with respect to its interfaces."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from .._support import MOST_SOURCES, SceneError, check, modulus, step
from ..bem import Obstacles, Probes
from ..geometry import Elements, Interfaces, interfaces_of
from ._parts import BOUNDARIES, Parts
from ._sources import PlaneWave, emitters


@dataclass(frozen=True, eq=False)
class Layout:
    """A scene's parts as arrays. An emitter is a plane wave, a point source, or one element of an array."""

    parts: Parts
    interfaces: Interfaces
    obstacles: Obstacles
    is_plane: Bool[np.ndarray, " emitter"]
    emitters: Float[np.ndarray, "emitter dimension"]  # a position, or a plane wave's unit direction
    emitter_region: Int[np.ndarray, " emitter"]
    owner: Int[np.ndarray, " emitter"]  # the source that it belongs to
    delays: Float[np.ndarray, " emitter"]
    weights: Float[np.ndarray, " emitter"]
    receivers: Float[np.ndarray, "receiver dimension"]
    receiver_region: Int[np.ndarray, " receiver"]
    on_interface: Bool[np.ndarray, " receiver"]

    @classmethod
    def of(cls, parts: Parts) -> "Layout":
        regions = parts.regions
        interfaces = interfaces_of([r.shape for r in regions], [r.name for r in regions], parts.dimension)
        obstacles = Obstacles(*([k for k, r in enumerate(regions, 1) if r.boundary == b] for b in BOUNDARIES))

        rows = [(k, *emitter) for k, source in enumerate(parts.sources) for emitter in emitters(source)]
        check.at_most("sources and elements of arrays", len(rows), MOST_SOURCES, "Split them over several scenes.")
        owner, places, delays, weights = map(np.array, zip(*rows, strict=True))
        is_plane = np.array([isinstance(source, PlaneWave) for source in parts.sources])[owner]
        places[is_plane] /= modulus(places[is_plane])[:, None]

        receivers = np.array(parts.receivers.points)
        count = len(places) + len(receivers)
        with step(f"Locating {count:,} sources and receivers", count) as advance:
            emitter_region = np.where(is_plane, 0, interfaces.region_at(places))
            receiver_region = interfaces.region_at(receivers)
            advance(0.5)
            on_interface = interfaces.touches(receivers)
        of_emitters = is_plane, places, emitter_region, owner, delays, weights
        layout = cls(parts, interfaces, obstacles, *of_emitters, receivers, receiver_region, on_interface)
        layout._check_point_sources()
        return layout

    @property
    def is_fluid(self) -> Bool[np.ndarray, " region"]:
        return ~np.isin(np.arange(self.interfaces.region_count), self.obstacles.regions)

    @property
    def has_unknowns(self) -> Bool[np.ndarray, "part 2"]:
        """Whether the Dirichlet trace is unknown on each part of the interfaces, and whether the Neumann trace is."""
        sides = self.interfaces.regions
        on_soft, on_hard = (np.isin(sides, regions).any(axis=1) for regions in self.obstacles[:2])
        return ~np.stack([on_soft, on_hard], axis=1) & self.is_fluid[sides].any(axis=1, keepdims=True)

    @property
    def centres(self) -> Float[np.ndarray, "region coordinate"]:
        """The middle of each region's bounding box, then its size, which parts nested ones."""
        corners, sides = self.interfaces.corner_points, self.interfaces.regions
        low = np.full((self.interfaces.region_count, self.parts.dimension), np.inf)
        high = -low
        np.minimum.at(low, sides, corners.min(axis=1, keepdims=True))
        np.maximum.at(high, sides, corners.max(axis=1, keepdims=True))
        low, high = np.nan_to_num(low, posinf=0), np.nan_to_num(high, neginf=0)
        return np.column_stack([(low + high) / 2, np.max(high - low, axis=1) / 2])

    @property
    def has_arrays(self) -> bool:
        """Whether the emitters differ from the sources."""
        return bool(len(self.owner) > len(self.parts.sources) or self.delays.any() or np.any(self.weights != 1))

    @property
    def represented(self) -> Int[np.ndarray, " receiver"]:
        """The region whose potentials give each receiver's field; -1 on an interface or in an obstacle."""
        return np.where(self.on_interface | ~self.is_fluid[self.receiver_region], -1, self.receiver_region)

    @property
    def probes(self) -> Probes:
        """The emitters, then the receivers. A plane wave needs no potentials."""
        regions = np.concatenate([np.where(self.is_plane, -1, self.emitter_region), self.represented])
        return Probes(np.concatenate([self.emitters, self.receivers]), regions)

    def fluid_at(self, points: Float[np.ndarray, "point dimension"]) -> Int[np.ndarray, " point"]:
        """The region of each point, or -1 inside an obstacle."""
        regions = self.interfaces.region_at(points)
        return np.where(self.is_fluid[regions], regions, -1)

    def sum_over_boundaries(self, values: Float[np.ndarray, " part"]) -> Float[np.ndarray, " region"]:
        """The sum over each region's boundary of a value for each part of the interfaces."""
        return np.bincount(self.interfaces.regions.ravel(), values.repeat(2), self.interfaces.region_count)

    def signs(self, elements: Elements) -> Int[np.ndarray, "region element"]:
        """The elements' `signs` of each fluid, and zeros for an obstacle."""
        sides, signs = elements.regions, np.zeros((self.interfaces.region_count, len(elements)), int)
        np.add.at(signs, (sides, np.arange(len(elements))[:, None]), self.is_fluid[sides] * [1, -1])
        return signs

    def supports(self, elements: Elements) -> Bool[np.ndarray, "region element"]:
        """Where each region adds to the matrix."""
        supports = self.signs(elements) != 0
        for region in self.obstacles.impedance:
            supports[region] = (elements.signs(region) != 0) & self.is_fluid[elements.regions].any(axis=1)
        return supports

    def _check_point_sources(self) -> None:
        media, clearance = self.parts.medium_names, self.interfaces.distance(self.emitters)
        for k in np.flatnonzero(~self.is_plane):
            name, position, region = self.parts.sources[self.owner[k]].name, self.emitters[k], self.emitter_region[k]
            if clearance[k] <= self.interfaces.snap:
                left, right = self.interfaces.regions_near(position)
                raise SceneError(
                    f"Source '{name}' lies on the interface between {media[left]} and {media[right]}. "
                    "Move it into one of them."
                )
            if not self.is_fluid[region]:
                raise SceneError(f"Source '{name}' lies inside {media[region]}, which carries no sound. Move it out.")
            to_receivers = modulus(self.receivers - position)
            if to_receivers.min() <= max(self.interfaces.contact, 1e-14 * modulus(position)):
                raise SceneError(
                    f"Source '{name}' lies on receiver '{self.parts.receivers.names[int(to_receivers.argmin())]}', "
                    "where its field is infinite. Move one of them."
                )
