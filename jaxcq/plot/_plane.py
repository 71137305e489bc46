"""Views of 2D scenes."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path

from ..geometry import Elements, Layer, OpenShape, area
from ..geometry.curves import CurveElements, CurveInterfaces, Figure as PlaneShape, as_pairs, loops
from ..scene import Scene, layout_of
from ._labels import Labels
from ._page import Panel, box_of, set_x_axis, set_y_axis
from ._scales import engineering, length_scales, round_below
from ._text import LINE_HEIGHT, shortened, text_width
from ._view import Window

_MARGIN, _NARROWEST, _NARROWEST_CLOSE = 0.1, 0.75, 1.2  # as in `Window.padded`
_THIN = 1 / 40  # a close view stretches a subject whose sides have a smaller ratio
_STRETCHED = 0.2  # to at most this ratio
_CURVE_POINTS = 49
_THINNEST = 1.5  # points; a thinner region is drawn as a line of this width
_MOST_THIN_REGIONS = 200
_CANDIDATES = 21  # places for a region's name, along each axis
_MOST_AVOIDED = 4000
_LEADERS = 10.0, 18.0, 28.0, 42.0, 60.0


class PlaneView:
    def __init__(self, scene: Scene, subject: Window, is_close: bool) -> None:
        self.scene = scene
        self._stretch = np.ones(2)
        ratio = subject.sides.min() / subject.size if is_close else 1.0
        if 0 < ratio < _THIN:
            self._stretch[subject.sides.argmin()] = round_below(_STRETCHED / ratio)
        stretched = Window(subject.low * self._stretch, subject.high * self._stretch)
        stretched = stretched.padded(_MARGIN, _NARROWEST_CLOSE if is_close else _NARROWEST)
        self.window = Window(stretched.low / self._stretch, stretched.high / self._stretch)

    @staticmethod
    def region_boxes(scene: Scene) -> Window:
        interfaces = layout_of(scene).interfaces
        return Window.of_regions(interfaces.region_count, interfaces.regions, interface_lines(scene))

    @property
    def remark(self) -> str:
        if self._stretch.max() == 1:
            return ""
        return f"{'xy'[self._stretch.argmax()]} stretched {engineering(self._stretch.max())} times"

    def panel(self, side: float) -> Panel:
        sides = self.window.sides * self._stretch
        width, height = side * sides / sides.max()
        return Panel(width, height)

    def project(self, points: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, "point 2"]:
        return points

    def draw_frame(self, labels: Labels, background: Float[np.ndarray, " 4"]) -> None:
        scales = length_scales("xy", self.scene.units, *self.window)
        if self._stretch.max() > 1:
            scales = [replace(scale, least_reach=0.0) for scale in scales]
        set_x_axis(labels.axes, scales[0])
        set_y_axis(labels.axes, scales[1])
        labels.axes.set_facecolor(tuple(background))

    def draw_regions(self, axes: Axes, colours: Float[np.ndarray, "region 4"]) -> None:
        paths = [self._outline(k) for k in range(len(self._shapes))]
        areas = np.array([0.0 if isinstance(shape, OpenShape) else area(shape) for shape in self._shapes])
        largest_first = np.lexsort((-areas, ~layout_of(self.scene).is_unbounded[1:]))  # so that inclusions lie on top
        paths = [paths[k] for k in largest_first]
        fills = colours[1:][largest_first]
        axes.add_collection(PathCollection(paths, facecolors=fills, linewidths=0), autolim=False)
        if not paths:
            return

        # A region's mean thickness is twice its area over its perimeter.
        perimeters = np.array([self._length_on_page(axes, np.asarray(path.vertices)) for path in paths])
        thickness = 2 * areas[largest_first] * self._points_per_length(axes).prod() / perimeters
        line_width = np.clip(np.median(thickness) / 12, 0.1, 0.7) if len(paths) > _MOST_THIN_REGIONS else 0.7
        draw_lines(axes, interface_lines(self.scene), line_width)
        thin = np.flatnonzero(thickness < _THINNEST)
        if 0 < len(thin) <= _MOST_THIN_REGIONS:
            for colour, width in (("black", _THINNEST + 2 * line_width), (fills[thin], _THINNEST)):
                outlines = [paths[k] for k in thin]
                stroke = PathCollection(outlines, facecolors="none", edgecolors=colour, linewidths=width, zorder=2)
                axes.add_collection(stroke, autolim=False)

    def draw_elements(self, axes: Axes, elements: Elements, colours: Float[np.ndarray, "element 4"]) -> None:
        draw_curve_elements(axes, elements, colours, self._points_per_length(axes).min(), np.zeros(2))

    def name_regions(self, labels: Labels, with_leaders: bool) -> None:
        on_interfaces = interface_lines(self.scene).reshape(-1, 2)
        labels.avoid(on_interfaces[:: 1 + len(on_interfaces) // _MOST_AVOIDED], 0.5)
        points_per_length = self._points_per_length(labels.axes)
        too_large = []
        for k, region in enumerate(self.scene.regions):
            text = shortened(region.name)
            spots, room = self._roomiest(k)
            has_room = room * points_per_length.max() > max(LINE_HEIGHT / 2, text_width(text) / 4)
            if not any(labels.place(text, spot, [0.0]) for spot in spots[has_room]):
                too_large.append((text, spots[0]))
        if with_leaders:
            for text, spot in too_large:
                labels.place(text, spot, _LEADERS)

    def show_depth(self, axes: Axes, points: Float[np.ndarray, "point 2"], colour: str) -> None:
        """A plane has none."""

    @cached_property
    def _shapes(self) -> list[PlaneShape | OpenShape]:
        """A layer is cut off beyond the picture."""
        closure, shapes = layout_of(self.scene).closure, [region.shape for region in self.scene.regions]
        closed = [own._within(closure.frame) if closure and isinstance(own, Layer) else own for own in shapes]
        return cast(list[PlaneShape | OpenShape], closed)

    def _outline(self, region: int) -> Path:
        """That of a screen runs there and back."""
        shape = self._shapes[region]
        return (
            Path(np.vstack([shape._sketch[0], shape._sketch[0][::-1]]))
            if isinstance(shape, OpenShape)
            else _path(shape)
        )

    def _points_per_length(self, axes: Axes) -> Float[np.ndarray, " 2"]:
        return box_of(axes).size / self.window.sides

    def _length_on_page(self, axes: Axes, line: Float[np.ndarray, "point 2"]) -> float:
        return float(np.hypot(*(np.diff(line, axis=0) * self._points_per_length(axes)).T).sum())

    def _roomiest(self, region: int) -> tuple[Float[np.ndarray, "point 2"], Float[np.ndarray, " point"]]:
        """Points of a region and their distances from its boundary, the farthest first."""
        interfaces = layout_of(self.scene).interfaces
        outline = np.asarray(self._outline(region).vertices)
        box = Window.around(np.clip(outline, *self.window))
        along = np.linspace(box.low, box.high, _CANDIDATES + 2)[1:-1]
        grid = np.stack(np.meshgrid(*along.T), axis=-1).reshape(-1, 2)
        inside = grid[interfaces.region_at(grid) == region + 1]
        if not len(inside):
            return outline[:1], np.zeros(1)
        room = interfaces.distance(inside)
        off_centre = np.hypot(*(inside - box.middle).T)
        best = np.lexsort((off_centre, -np.round(room / room.max(initial=1e-300), 2)))[: 4 * _CANDIDATES]
        return inside[best], room[best]


def interface_lines(scene: Scene) -> Float[np.ndarray, "edge point 2"]:
    arcs = cast(CurveInterfaces, layout_of(scene).interfaces).arcs
    is_fine = len(arcs.length) > _MOST_THIN_REGIONS and not arcs.curved.any()
    return as_pairs(arcs[:, None].point(np.linspace(0, 1, 2 if is_fine else _CURVE_POINTS)))


def draw_lines(axes: Axes, lines: Float[np.ndarray, "line point 2"], width: float) -> None:
    """Black lines as one broken line, which is much faster than many."""
    breaks = np.full((len(lines), 1, 2), np.nan)
    broken = np.concatenate([lines, breaks], axis=1).reshape(-1, 2)
    axes.plot(*broken.T, color="black", linewidth=width, solid_capstyle="round", scalex=False, scaley=False)


def _path(shape: PlaneShape) -> Path:
    rings = []
    for loop in loops(shape):
        along = np.linspace(0, 1, _CURVE_POINTS if loop.curved.any() else 1, endpoint=False)
        ring = loop[:, None].point(along).ravel()
        rings.append(Path(as_pairs(np.append(ring, ring[0])), closed=True))
    return Path.make_compound_path(*rings)


def draw_curve_elements(
    axes: Axes,
    elements: Elements,
    colours: Float[np.ndarray, "element 4"],
    points_per_length: float,
    shift: Float[np.ndarray, " 2"],
) -> None:
    points = as_pairs(cast(CurveElements, elements).sample(np.linspace(0, 1, _CURVE_POINTS))[0]) + shift
    width = np.clip(np.median(elements.length) * points_per_length / 4, 1.0, 2.5)
    axes.add_collection(LineCollection(list(points), colors=colours, linewidths=width), autolim=False)
    ends = points[:, [0, -1]].reshape(-1, 2)
    axes.plot(*ends.T, "o", color="black", markersize=0.9 * width, markeredgewidth=0)
