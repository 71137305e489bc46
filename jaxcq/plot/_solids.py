"""Views of 3D scenes, projected here onto ordinary axes, so that the place of every label is known."""

from functools import cached_property
from typing import cast

import numpy as np
from jaxtyping import Bool, Float, Int
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.transforms import Bbox

from ..geometry import Elements
from ..geometry.surfaces import Triangles, lattice, unit
from ..scene import Scene, layout_of
from ._facets import facets_of, triangles_of
from ._labels import Labels
from ._page import Margins, Panel, box_of
from ._scales import length_scales
from ._text import LINE_HEIGHT, shortened, text_width
from ._view import Window

# An orthographic camera, which looks from the side of high x, low y and high z.
_TO_CAMERA = unit(np.array([0.5, -0.76, 0.42]))
_RIGHT = unit(np.cross([0, 0, 1], _TO_CAMERA))
_PROJECTION = np.stack([_RIGHT, np.cross(_TO_CAMERA, _RIGHT)], axis=1)
_TO_LIGHT = unit(np.array([0.1, -0.7, 0.7]))
_AMBIENT = 0.5  # the brightness of a face that the light grazes

_MARGIN, _NARROWEST = 0.07, 0.5  # as in `Window.padded`
_LEAST_MARGINS = Margins(left=52.0, right=30.0, top=20.0, bottom=30.0)
_TICK_ROOM = 30.0
# For each axis: whether its wall lies at its high end, the corner at which its ticked edge begins, and the bearing
# on the page of that edge's labels.
_WALL_IS_HIGH = False, True, False
_TICKED_CORNERS = (0, 0, 0), (1, 0, 0), (0, 0, 0)
_TICK_BEARINGS = -115.0, -35.0, 180.0

_SHARP = 0.5  # radians from a straight angle
_SLIGHT = 0.05  # a crease between this and twice `_SHARP` is typical of a scan
_FEWEST_SCANNED = 200  # creases
_SHELL_OPACITY = 0.3
_BEYOND_ALL = 1e6  # a layer counts as so many times larger than its part of the picture
_SIDE_CORNERS = np.array([[0, 1, 1], [1, 2, 2], [2, 0, 0]])  # each side of a facet, as a triangle without area
_INK = 0.1, 0.1, 0.1, 1.0
_MOST_AVOIDED = 4000
_LEADERS = 10.0, 16.0, 24.0, 34.0, 48.0, 66.0, 90.0


class SolidView:
    remark = ""

    def __init__(self, scene: Scene, subject: Window, is_close: bool) -> None:
        self.scene = scene
        self.window = subject.padded(_MARGIN, _NARROWEST)
        self._scales = length_scales("xyz", scene.units, *self.window)
        self._limits = Window.around(self.project(self.window.edges().reshape(-1, 3)))

    @staticmethod
    def region_boxes(scene: Scene) -> Window:
        mesh = triangles_of(scene)
        return Window.of_regions(layout_of(scene).interfaces.region_count, mesh.regions, _samples(mesh))

    def panel(self, side: float) -> Panel:
        width, height = side * self._limits.sides / self._limits.size
        return Panel(width, height, self._margins(width))

    def project(self, points: Float[np.ndarray, "*point 3"]) -> Float[np.ndarray, "*point 2"]:
        return (points - self.window.middle) @ _PROJECTION

    def draw_frame(self, labels: Labels, background: Float[np.ndarray, " 4"]) -> None:
        axes = labels.axes
        axes.set_axis_off()
        axes.set_xlim(self._limits.low[0], self._limits.high[0])
        axes.set_ylim(self._limits.low[1], self._limits.high[1])
        walls = [self.project(self._wall(axis)) for axis in range(3)]
        axes.add_collection(
            PolyCollection(walls, facecolors=background, edgecolors="0.45", linewidths=0.5, zorder=0, clip_on=False),
            autolim=False,
        )
        for axis in (2, 0, 1):
            self._draw_axis(labels, axis)

    def draw_regions(self, axes: Axes, colours: Float[np.ndarray, "region 4"]) -> None:
        mesh = triangles_of(self.scene)
        if len(mesh):
            self._paint(axes, mesh, colours[self._inner_region(mesh)], _sharp_sides(mesh), line_width=0.5)

    def draw_elements(self, axes: Axes, elements: Elements, colours: Float[np.ndarray, "element 4"]) -> None:
        mesh = cast(Triangles, elements)
        typical_side = np.median(mesh.length) * self._points_per_length(axes)
        self._paint(axes, mesh, colours, np.ones((len(mesh), 3), bool), min(typical_side / 40, 0.45))

    def name_regions(self, labels: Labels, with_leaders: bool) -> None:
        if not with_leaders:
            return
        mesh = triangles_of(self.scene)
        inner = self._inner_region(mesh)
        facets = facets_of(mesh, np.arange(len(mesh)))
        centres = self.project(facets.corners.mean(axis=1))
        labels.avoid(centres[:: 1 + len(centres) // _MOST_AVOIDED], 2.5)
        for k, region in enumerate(self.scene.regions, 1):
            own = centres[inner[facets.triangle] == k]
            if not len(own):
                continue
            # The name points to the rim, where neither a shell's contents nor the region itself are in its way.
            for bearing in (45.0, 135.0, -45.0, -135.0):
                outward = np.array([np.cos(np.radians(bearing)), np.sin(np.radians(bearing))])
                rim = own[np.argmax(own @ outward)]
                if labels.place(shortened(region.name), rim, _LEADERS, [bearing, bearing - 45, bearing + 45]):
                    break

    def show_depth(self, axes: Axes, points: Float[np.ndarray, "point 3"], colour: str) -> None:
        """A stem from each point down to the floor."""
        feet = np.where([False, False, True], self.window.low, points)
        stems = self.project(np.stack([points, feet], axis=1))
        axes.add_collection(LineCollection(list(stems), colors=colour, lw=0.4, alpha=0.45, zorder=1), autolim=False)
        axes.plot(*stems[:, 1].T, ".", color=colour, markersize=2.5, markeredgewidth=0, alpha=0.6, zorder=1)

    def _margins(self, width: float) -> Margins:
        """Wide enough for the labels of x and y, which stand outside the middles of the floor's near edges."""
        half_edges = self.window.sides[:2] * _PROJECTION[:2, 0] * width / self._limits.sides[0] / 2
        left, right = _TICK_ROOM + np.array([text_width(scale.label) for scale in self._scales[:2]]) - half_edges
        return _LEAST_MARGINS._replace(left=max(left, _LEAST_MARGINS.left), right=max(right, _LEAST_MARGINS.right))

    def _points_per_length(self, axes: Axes) -> float:
        return box_of(axes).width / self._limits.sides[0]

    def _wall(self, axis: int) -> Float[np.ndarray, "4 3"]:
        is_high = np.insert([[0, 0], [1, 0], [1, 1], [0, 1]], axis, _WALL_IS_HIGH[axis], axis=1)
        return np.where(is_high, self.window.high, self.window.low)

    def _draw_axis(self, labels: Labels, axis: int) -> None:
        """The grid lines, ticks and label of one axis. A tick whose label has no room at a corner goes without."""
        low, high = self.window
        scale = self._scales[axis]
        # Neighbouring labels must part either sideways or upwards.
        sideways, upwards = np.maximum(np.abs(_PROJECTION[axis]), 1e-9)
        length = self.window.sides[axis] * self._points_per_length(labels.axes)
        ticks = scale.ticks(length, lambda text: min((text_width(text) + 6) / sideways, (LINE_HEIGHT + 3) / upwards))

        def along_axis(
            point: Float[np.ndarray, " 3"], values: Float[np.ndarray, " tick"]
        ) -> Float[np.ndarray, "tick 2"]:
            return self.project(np.where(np.arange(3) == axis, values[:, None], point))

        grid: list[Float[np.ndarray, "2 2"]] = []
        for wall in (self._wall(other) for other in range(3) if other != axis):
            ends = [along_axis(corner, ticks.values) for corner in (wall[0], wall[2])]
            grid.extend(np.stack(ends, axis=1))
        labels.axes.add_collection(LineCollection(grid, colors="white", linewidths=0.5, zorder=0.5), autolim=False)

        corner = np.where(_TICKED_CORNERS[axis], high, low)
        bearing = _TICK_BEARINGS[axis]
        box = box_of(labels.axes)
        margins = self._margins(box.width)
        bounds = Bbox.from_extents(box.x0 - margins.left, box.y0 - margins.bottom, box.x1 + margins.right, box.y1 + 3)
        anchors = along_axis(corner, ticks.values)
        stroke = [(0, 0), (np.cos(np.radians(bearing)), np.sin(np.radians(bearing)))]
        labels.axes.plot(*anchors.T, linestyle="", marker=stroke, markersize=5, mew=0.6, color="black", clip_on=False)
        for anchor, text in zip(anchors, ticks.labels, strict=True):
            labels.place(text, anchor, [3.0], [bearing], within=bounds)

        middle = along_axis(corner, self.window.middle[axis, None])[0]
        is_upright = axis == 2
        nearest = 7 + max(map(text_width, ticks.labels), default=0) if is_upright else 18.0
        bearings = [bearing] if is_upright else [bearing, -60.0, -90.0]
        labels.place(
            scale.label, middle, list(nearest + np.arange(0, 40, 3)), bearings, within=bounds, upright=is_upright
        )

    @cached_property
    def _sizes(self) -> Float[np.ndarray, " region"]:
        """The diagonal of each region's box; infinite for the background."""
        diagonals = np.linalg.norm(self.region_boxes(self.scene).sides, axis=1)
        return np.append(np.inf, diagonals * np.where(layout_of(self.scene).is_unbounded[1:], _BEYOND_ALL, 1))

    def _inner_region(self, mesh: Triangles) -> Int[np.ndarray, " triangle"]:
        """The smaller of each triangle's two regions, whose colour it takes."""
        first, second = mesh.regions[:, 0], mesh.regions[:, 1]
        return np.where(self._sizes[first] < self._sizes[second], first, second)

    def _is_shell(self, mesh: Triangles) -> Bool[np.ndarray, " triangle"]:
        """Whether a triangle's region is a layer, or holds one that cannot be seen from the background."""
        inner = self._inner_region(mesh)
        outer = mesh.regions.sum(axis=1) - inner
        is_hidden = ~np.isin(inner, inner[outer == 0])
        return np.isin(inner, outer[is_hidden]) | layout_of(self.scene).is_unbounded[inner]

    def _paint(
        self,
        axes: Axes,
        mesh: Triangles,
        colours: Float[np.ndarray, "triangle 4"],
        is_inked: Bool[np.ndarray, "triangle 3"],
        line_width: float,
    ) -> None:
        """Shaded facets from back to front, each followed by those of its sides that are inked."""
        shown = np.flatnonzero(self.window.holds(mesh.centres))
        if not len(shown):
            return
        share_of_view = np.ptp(mesh.corners[shown], axis=(0, 1)).max() / self.window.size
        facets = facets_of(mesh, shown, detail=min(1.0, 2 * share_of_view))
        first, second, third = facets.corners.swapaxes(0, 1)
        normals = unit(np.cross(second - first, third - first))
        leaves_inner = (mesh.regions[:, 0] == self._inner_region(mesh))[facets.triangle]
        is_facing = (normals @ _TO_CAMERA > 0) == leaves_inner
        layout = layout_of(self.scene)
        is_two_sided = (layout.is_unbounded | layout.is_screen)[self._inner_region(mesh)]
        is_facing |= is_two_sided[facets.triangle]
        is_shell = self._is_shell(mesh)[facets.triangle]

        fills = colours[facets.triangle]
        fills[:, :3] *= _AMBIENT + (1 - _AMBIENT) * np.abs(normals @ _TO_LIGHT)[:, None]
        fills[is_shell, 3] = _SHELL_OPACITY
        flat = self.project(facets.corners)
        depth = (facets.corners.mean(axis=1) - self.window.middle) @ _TO_CAMERA

        is_line = (facets.on_side >= 0) & is_inked[facets.triangle[:, None], facets.on_side] & is_facing[:, None]
        facet, side = np.nonzero(is_line)
        lines = flat[facet[:, None], _SIDE_CORNERS[side]]
        order = np.argsort(np.concatenate([depth[is_facing], depth[facet]]), kind="stable")
        is_ink = order >= is_facing.sum()
        # Seams show between opaque facets if their edges are smoothed, and between translucent ones if not.
        is_smooth = np.concatenate([is_shell[is_facing], np.ones(len(lines), bool)])[order]
        painted = PolyCollection(
            cast(list[np.ndarray], np.concatenate([flat[is_facing], lines])[order]),  # an array is read faster
            facecolors=np.concatenate([fills[is_facing], np.zeros((len(lines), 4))])[order],
            edgecolors=_INK,
            linewidths=np.where(is_ink, line_width, 0.0),
            antialiaseds=is_smooth,
            joinstyle="round",
            zorder=2,
        )
        axes.add_collection(painted, autolim=False)


def _samples(mesh: Triangles) -> Float[np.ndarray, "triangle point 3"]:
    return mesh.patches.points(lattice(4)[0]) if mesh.sagitta.any() else mesh.corners


def _sharp_sides(mesh: Triangles) -> Bool[np.ndarray, "triangle 3"]:
    """The edges of boxes and cylinders. A scan has creases all over, which its shading shows better than lines."""
    bend = np.abs(mesh.sectors.angle - np.pi)
    creases = np.count_nonzero((bend > _SLIGHT) & (bend < 2 * _SHARP))
    is_sharp = np.zeros(3 * len(mesh), bool)
    if creases < max(_FEWEST_SCANNED, len(bend) / 3):
        is_sharp[mesh.sectors.side[bend > _SHARP]] = True
    return is_sharp.reshape(-1, 3)
