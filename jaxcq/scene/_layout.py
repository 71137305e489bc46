"""Where a scene's sources and receivers lie with respect to its interfaces."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as check
from .._arrays import modulus
from .._errors import SceneError
from .._progress import step
from .._sizes import MOST_SOURCES
from ..geometry._figures import is_plain
from ..geometry._skeleton import graph_of, native
from ._sources import PlaneWave, emitters

if TYPE_CHECKING:
    from ._scene import Scene

BOUNDARIES = "soft", "hard", "impedance"


@dataclass(frozen=True, eq=False)
class Layout:
    """Points are complex numbers in 2D, and have a last axis of three in 3D."""

    graph: Any  # a `Graph` or a `SurfaceGraph`
    soft: list[int]
    hard: list[int]
    impedance: list[int]
    is_plane: np.ndarray  # (emitter,): a plane wave, a point source, or one element of an array
    sources: np.ndarray  # (emitter,) a position, or a unit direction
    source_region: np.ndarray
    owner: np.ndarray  # (emitter,) the source that it belongs to
    delays: np.ndarray
    weights: np.ndarray
    receivers: np.ndarray  # (receiver,)
    receiver_region: np.ndarray
    on_interface: np.ndarray  # (receiver,)

    @property
    def is_fluid(self) -> np.ndarray:
        return ~np.isin(np.arange(self.graph.region_count), self.soft + self.hard + self.impedance)

    @property
    def traces(self) -> np.ndarray:
        """(interface, 2): whether the Dirichlet trace is unknown there, and whether the Neumann trace is."""
        sides = self.graph.regions
        vanishes = np.stack([np.isin(sides, obstacles).any(axis=1) for obstacles in (self.soft, self.hard)], axis=1)
        return ~vanishes & self.is_fluid[sides].any(axis=1, keepdims=True)

    @property
    def centres(self) -> np.ndarray:
        """(region, coordinate): the middle of each region's bounding box, then its size, which parts nested ones."""
        corners = self.graph.corner_points
        low, high = np.full((2, self.graph.region_count, corners.shape[2]), [[[np.inf]], [[-np.inf]]])
        np.minimum.at(low, self.graph.regions, corners.min(axis=1, keepdims=True))
        np.maximum.at(high, self.graph.regions, corners.max(axis=1, keepdims=True))
        low, high = np.nan_to_num(low, posinf=0), np.nan_to_num(high, neginf=0)
        return np.column_stack([(low + high) / 2, np.max(high - low, axis=1) / 2])

    @property
    def has_arrays(self) -> bool:
        """Whether the emitters differ from the sources."""
        return bool(len(self.owner) > self.owner[-1] + 1 or self.delays.any() or np.any(self.weights != 1))

    @property
    def represented(self) -> np.ndarray:
        """The region whose potentials give each receiver's field; -1 on an interface or in an obstacle."""
        return np.where(self.on_interface | ~self.is_fluid[self.receiver_region], -1, self.receiver_region)

    def signs(self, elements: Any) -> np.ndarray:
        """(region, element): the elements' `signs` of each fluid, and zeros for an obstacle."""
        regions, found = elements.regions, np.zeros((self.graph.region_count, len(elements)), int)
        np.add.at(found, (regions, np.arange(len(elements))[:, None]), self.is_fluid[regions] * [1, -1])
        return found

    def supports(self, elements: Any) -> np.ndarray:
        """(region, element): where each region adds to the matrix."""
        found = self.signs(elements) != 0
        for region in self.impedance:
            found[region] = (elements.signs(region) != 0) & self.is_fluid[elements.regions].any(axis=1)
        return found

    @classmethod
    def of(cls, scene: "Scene") -> "Layout":
        graph = graph_of([r.shape for r in scene.regions], [r.name for r in scene.regions], scene.dimension)
        parts = [(k, *emitter) for k, source in enumerate(scene.sources) for emitter in emitters(source)]
        check.at_most("sources and elements of arrays", len(parts), MOST_SOURCES, "Split them over several scenes.")
        owner, places, delays, weights = map(np.array, zip(*parts, strict=True))
        is_plane, sources = np.array([isinstance(s, PlaneWave) for s in scene.sources])[owner], native(places)
        sources[is_plane] = (sources[is_plane].T / modulus(sources[is_plane])).T
        receivers = native(scene.receivers.points)
        soft, hard, impedance = ([i + 1 for i, r in enumerate(scene.regions) if r.boundary == b] for b in BOUNDARIES)
        places_to_find = len(sources) + len(receivers)
        with step(f"Locating {places_to_find:,} sources and receivers", places_to_find) as advance:
            source_region, receiver_region = graph.region_at(sources), graph.region_at(receivers)
            advance(0.5)
            on_interface = graph.touches(receivers)
        layout = cls(
            graph,
            soft,
            hard,
            impedance,
            is_plane,
            sources,
            np.where(is_plane, 0, source_region),
            owner,
            delays,
            weights,
            receivers,
            receiver_region,
            on_interface,
        )
        layout._check_sources(scene)
        return layout

    def require_movable(self, scene: "Scene") -> None:
        """Refuse contacts that the slightest move would break: the traces have no derivative there."""
        if scene.dimension == 3:
            raise SceneError("Only 2D scenes can move. In 3D, differentiate by the materials or the signals.")
        for region in scene.regions:
            if not is_plain(region.shape):
                raise SceneError(
                    f"Region '{region.name}' keeps the scene from moving: only circles, boxes and polygons without "
                    "holes can. Replace it by those, or keep all shapes fixed."
                )
            if region.impedance is not None:
                raise SceneError(f"Region '{region.name}' has an impedance, so the scene cannot move. Keep it fixed.")
        for star in self.graph.stars:
            curved = star.edges[self.graph.turns[star.edges] != 0]
            if len(curved) and len(star.edges) > 2:
                name = scene.regions[self.graph.regions[curved[0], 0] - 1].name
                raise SceneError(f"Region '{name}' is a circle that touches another, so it cannot move. Leave a gap.")
        for k in np.flatnonzero(self.on_interface).tolist():
            name = scene.receivers.names[k]
            raise SceneError(f"Receiver '{name}' lies on an interface, so neither can move. Put it to one side.")

    def _check_sources(self, scene: "Scene") -> None:
        graph = self.graph
        names = ["the background", *(f"region '{region.name}'" for region in scene.regions)]
        clearance, labels = graph.distance(self.sources), scene.source_names
        for k, (plane, z, region) in enumerate(zip(self.is_plane, self.sources, self.source_region, strict=True)):
            name = labels[self.owner[k]]
            if plane:
                if scene.background.quality is not None:
                    raise SceneError(
                        f"Source '{name}' is a plane wave in a lossy background, where it grows without "
                        "bound upstream. Use a point source, or remove the background's 'quality'."
                    )
                continue
            to_receivers = modulus(self.receivers - z)
            if clearance[k] <= graph.snap:
                left, right = graph.regions_near(z)
                raise SceneError(
                    f"Source '{name}' lies on the interface between {names[left]} and {names[right]}. "
                    "Move it into one of them."
                )
            if not self.is_fluid[region]:
                raise SceneError(f"Source '{name}' lies inside {names[region]}, which carries no sound. Move it out.")
            if to_receivers.min() <= max(graph.contact, 1e-14 * modulus(z)):
                raise SceneError(
                    f"Source '{name}' lies on receiver '{scene.receivers.names[to_receivers.argmin()]}', "
                    "where its field is infinite. Move one of them."
                )
