"""Where a scene's sources and receivers lie with respect to its interfaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from .._support import join, modulus
from ..bem import Obstacles, Probes
from ..geometry import Axis, Elements, Interfaces, Layer, OpenShape
from ._closure import Closure
from ._initial import Blobs
from ._location import Sites
from ._materials import Material
from ._parts import Parts
from ._signals import GaussianPulse
from ._walls import Wall


@dataclass(frozen=True, eq=False)
class Layout:
    """A scene's parts as arrays.

    An emitter is a plane wave, a point source, a transducer, one element of an array, or some blobs of an initial
    pressure. A channel is one of the scene's signals: that of a source, or of one of its emitters.
    """

    parts: Parts
    interfaces: Interfaces
    closure: Closure | None  # None without layers
    axis: Axis | None  # about which the interfaces are revolved; None unless they are
    obstacles: Obstacles
    is_plane: Bool[np.ndarray, " emitter"]
    emitters: Float[np.ndarray, "emitter dimension"]  # a position, or a plane wave's unit direction
    emitter_shapes: dict[int, OpenShape]  # of the transducers, whose positions are their middles
    emitter_blobs: dict[int, Blobs]  # of the initial pressures
    emitter_region: Int[np.ndarray, " emitter"]  # on an interface, the first fluid beside it
    emitter_on_interface: Bool[np.ndarray, " emitter"]
    owner: Int[np.ndarray, " emitter"]  # the source that it belongs to
    channel: Int[np.ndarray, " emitter"]
    delays: Float[np.ndarray, " emitter"]
    weights: Float[np.ndarray, " emitter"]
    receivers: Float[np.ndarray, "receiver dimension"]
    receiver_shapes: dict[int, OpenShape]
    receiver_region: Int[np.ndarray, " receiver"]
    on_interface: Bool[np.ndarray, " receiver"]

    @property
    def is_fluid(self) -> Bool[np.ndarray, " region"]:
        return ~np.isin(np.arange(self.interfaces.region_count), self.obstacles.regions)

    @property
    def first_fluid(self) -> int:
        """The background, unless it is a wall."""
        return int(np.argmax(self.is_fluid))

    @cached_property
    def is_springy(self) -> Bool[np.ndarray, " region"]:
        """A wall with a stiffness guides slow waves along itself."""
        return np.array([isinstance(medium, Wall) and bool(medium.stiffness) for medium in self.parts.media])

    @cached_property
    def is_unbounded(self) -> Bool[np.ndarray, " region"]:
        """The background and the layers."""
        return np.array([True, *(isinstance(region.shape, Layer) for region in self.parts.regions)])

    @cached_property
    def is_screen(self) -> Bool[np.ndarray, " region"]:
        return np.array([False, *(isinstance(region.shape, OpenShape) for region in self.parts.regions)])

    @property
    def extent(self) -> Float[np.ndarray, "point dimension"]:
        """Points that span the regions; if some are unbounded, only as far as there is anything else."""
        return (
            self.interfaces.outline()
            if self.closure is None
            else np.array([self.closure.core.min, self.closure.core.max])
        )

    @property
    def has_waves(self) -> Bool[np.ndarray, " region"]:
        return self.is_fluid | self.is_springy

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
    def channel_owner(self) -> Int[np.ndarray, " channel"]:
        return self.owner[np.unique(self.channel, return_index=True)[1]]

    @property
    def is_point(self) -> Bool[np.ndarray, " emitter"]:
        return ~self.is_plane & ~np.isin(np.arange(len(self.emitters)), [*self.emitter_shapes, *self.emitter_blobs])

    @cached_property
    def source_sites(self) -> Sites:
        of_blobs = [
            Sites(own.strong_points, np.full(len(own.strong_points), own.region), np.zeros(len(own.strong_points)))
            for own in self.emitter_blobs.values()
        ]
        hosts = np.where(self.emitter_on_interface, -1, self.emitter_region)
        return join([Sites.of(self.emitters, hosts, self.is_point, self.emitter_shapes), *of_blobs])

    @cached_property
    def receiver_sites(self) -> Sites:
        is_point = ~np.isin(np.arange(len(self.receivers)), list(self.receiver_shapes))
        return Sites.of(self.receivers, self.represented, is_point, self.receiver_shapes)

    @property
    def sites(self) -> Float[np.ndarray, "point dimension"]:
        """Points that cover the sources and the receivers closely enough to find their extent."""
        shapes = [*self.emitter_shapes.values(), *self.receiver_shapes.values()]
        on_faces = [shape._lattice(np.linspace(0, 1, 9)) for shape in shapes]
        return np.vstack([self.receiver_sites.points, self.source_sites.points, *on_faces])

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

    def lie_on_emitters(self, points: Float[np.ndarray, "point dimension"]) -> Bool[np.ndarray, "emitter point"]:
        """Where the field of a point source is infinite."""
        found = np.zeros((len(self.emitters), len(points)), bool)
        for emitter in np.flatnonzero(self.is_point):
            found[emitter] = self._lie_on(emitter, points)
        return found

    @cached_property
    def monostatic(self) -> list[tuple[int, int]]:
        """The pairs of a point source and a point receiver that lie on each other."""
        return [
            (int(emitter), int(receiver))
            for emitter in np.flatnonzero(self.is_point)
            for receiver in np.flatnonzero(self._lie_on(emitter, self.receivers))
            if receiver not in self.receiver_shapes
        ]

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.monostatic:
            return ()
        (first, *others) = self.monostatic
        more = f", and so do {len(others)} more pairs" if others else ""
        return (
            f"{self.pair_name(*first)}{more}. The direct wave is infinite there, so the total and the incident field "
            "leave it out.",
        )

    def pulses(self, source: int) -> list[GaussianPulse]:
        """The signals that stand for an initial pressure's. Their amplitudes only say how strong each is."""
        own = [blobs for emitter, blobs in self.emitter_blobs.items() if self.owner[emitter] == source]
        return [GaussianPulse(self.duration(blobs), 0.0, blobs.mass / blobs.width**2) for blobs in own]

    def duration(self, blobs: Blobs) -> float:
        return blobs.duration(self._speed(blobs.region))

    def _speed(self, fluid: int) -> float:
        medium = self.parts.media[fluid]
        assert isinstance(medium, Material)
        return medium.speed

    def steering_speed(self, source: int) -> float:
        """That of the medium at an array's first element."""
        return self._speed(self.emitter_region[np.argmax(self.owner == source)])

    def _lie_on(
        self, emitter: int | np.intp, points: Float[np.ndarray, "point dimension"]
    ) -> Bool[np.ndarray, " point"]:
        position = self.emitters[emitter]
        return np.asarray(modulus(points - position) <= max(self.interfaces.contact, 1e-14 * modulus(position)))

    def pair_name(self, emitter: int, receiver: int) -> str:
        source = self.parts.sources[self.owner[emitter]]
        return f"Source '{source.name}' lies on receiver '{self.parts.receivers.names[receiver]}'"
