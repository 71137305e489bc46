"""Sources and receivers in a view of a scene."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ..geometry import OpenShape
from ..scene import Scene, layout_of
from ._labels import Labels
from ._page import LegendEntry, evenly_chosen
from ._style import RECEIVER_COLOUR, SOURCE_COLOUR
from ._text import counted, shortened
from ._view import Projection, Window

_ARROW_GAP, _ARROW_LENGTH = 0.12, 0.35  # of the radius of all else that is shown
_LARGEST_MARK, _SMALLEST_MARK = 6.0, 2.8
_STAR = 1.6  # a star looks as large as a triangle if it is this much wider
_MOST_NAMED = 12  # of more sources or receivers than this, only a few are named
_FEW = 4
_INK_OF_BLOBS = 20_000.0  # square points, for all the dots of an initial pressure
_MOST_AVOIDED = 2000
_NAME_DISTANCES = 4.5, 7.0, 12.0


class Places(NamedTuple):
    """Where the emitters are drawn. A plane wave is an arrow that points at the scene from outside."""

    emitters: Float[np.ndarray, "emitter dimension"]  # a point source, or the tail of an arrow
    arrows: Float[np.ndarray, "wave dimension"]  # from tail to tip
    everything: Window


def places_of(scene: Scene) -> Places:
    layout = layout_of(scene)
    points = np.vstack([layout.sites, layout.extent])
    middle = Window.around(points).middle
    radius = np.linalg.norm(points - middle, axis=1).max() or 1.0
    emitters = layout.emitters.copy()
    for k in np.flatnonzero(layout.is_plane):
        direction = layout.emitters[k]
        first_met = np.min((points - middle) @ direction)
        emitters[k] = middle + (first_met - (_ARROW_GAP + _ARROW_LENGTH) * radius) * direction
    arrows = _ARROW_LENGTH * radius * layout.emitters[layout.is_plane]
    return Places(emitters, arrows, Window.around(np.vstack([points, emitters])))


def probe_legend(scene: Scene) -> list[LegendEntry]:
    layout = layout_of(scene)
    marks = (
        (np.count_nonzero(layout.is_plane), "plane wave", ">", "-", SOURCE_COLOUR, 4),
        (np.count_nonzero(layout.is_point), "point source", "*", "", SOURCE_COLOUR, 7),
        (len(set(layout.owner[list(layout.emitter_blobs)])), "initial pressure", "o", "", SOURCE_COLOUR, 4),
        (len(layout.emitter_shapes), "sending transducer", "", "-", SOURCE_COLOUR, 4),
        (len(layout.receivers) - len(layout.receiver_shapes), "receiver", "v", "", RECEIVER_COLOUR, 4),
        (len(layout.receiver_shapes), "receiving transducer", "", "-", RECEIVER_COLOUR, 4),
    )
    return [
        LegendEntry(Line2D([], [], marker=marker, ls=line, color=colour, ms=size), counted(int(count), noun))
        for count, noun, marker, line, colour, size in marks
        if count
    ]


def draw_probes(view: Projection, labels: Labels, places: Places, with_arrows: bool, with_names: bool = True) -> None:
    """Mark and name those that lie in the view."""
    scene, layout = view.scene, layout_of(view.scene)
    is_shown = np.where(layout.is_plane, with_arrows, view.window.holds(places.emitters))
    emitters = view.project(places.emitters)
    receivers = view.project(layout.receivers)
    shown_receivers = np.flatnonzero(view.window.holds(layout.receivers))

    _mark(labels, emitters[is_shown & layout.is_point], "*", SOURCE_COLOUR, _STAR)
    _mark(labels, receivers[np.setdiff1d(shown_receivers, list(layout.receiver_shapes))], "v", RECEIVER_COLOUR, 1.0)
    for blobs in layout.emitter_blobs.values():
        shades = np.abs(blobs.masses) / np.abs(blobs.masses).max()
        size = min(_LARGEST_MARK**2, _INK_OF_BLOBS / len(shades))
        x, y = view.project(blobs.points).T
        labels.axes.scatter(x, y, size, SOURCE_COLOUR, alpha=shades, linewidths=0, zorder=4)
    _draw_faces(view, labels, layout.emitter_shapes.values(), SOURCE_COLOUR, width=2.4)
    _draw_faces(view, labels, layout.receiver_shapes.values(), RECEIVER_COLOUR, width=1.0)
    for points, colour in (
        (places.emitters[is_shown & ~layout.is_plane], SOURCE_COLOUR),
        (layout.receivers[shown_receivers], RECEIVER_COLOUR),
    ):
        view.show_depth(labels.axes, points[evenly_chosen(len(points), _MOST_NAMED)], colour)
    if with_arrows and len(places.arrows):
        tails = emitters[layout.is_plane]
        _draw_arrows(labels, tails, view.project(places.emitters[layout.is_plane] + places.arrows))
    if not with_names:
        return

    sources, first_emitter = np.unique(layout.owner[is_shown], return_index=True)
    _name(labels, [scene.source_names[k] for k in sources], emitters[is_shown][first_emitter], SOURCE_COLOUR)
    all_names = scene.receivers.names
    _name(labels, [all_names[k] for k in shown_receivers.tolist()], receivers[shown_receivers], RECEIVER_COLOUR)


def _mark(labels: Labels, points: Float[np.ndarray, "point 2"], marker: str, colour: str, enlarged: float) -> None:
    """Markers, which shrink where they follow each other closely."""
    steps = np.hypot(*np.diff(labels.on_page(points), axis=0).T)
    spacing = np.median(steps) if len(steps) else np.inf
    size = enlarged * np.clip(0.7 * spacing, _SMALLEST_MARK, _LARGEST_MARK)
    rim = 0.3 if spacing > _SMALLEST_MARK else 0.0  # the rims of a crowd would hide it
    labels.axes.plot(*points.T, marker, color=colour, markersize=size, mec="white", mew=rim, zorder=5)
    labels.avoid(points, size / enlarged / 2)


def _draw_faces(view: Projection, labels: Labels, shapes: Iterable[OpenShape], colour: str, width: float) -> None:
    """A receiving one is thinner, so that both show where a transducer does both."""
    lines = [view.project(line) for shape in shapes for line in shape._sketch]
    if lines:
        thinning = 1.0 if view.scene.dimension == 2 else 0.5
        drawn = LineCollection(lines, colors=colour, linewidths=thinning * width, zorder=5, capstyle="butt")
        labels.axes.add_collection(drawn, autolim=False)
        points = np.vstack(lines)
        labels.avoid(points[evenly_chosen(len(points), _MOST_AVOIDED)], width / 2)


def _draw_arrows(labels: Labels, tails: Float[np.ndarray, "wave 2"], tips: Float[np.ndarray, "wave 2"]) -> None:
    labels.axes.quiver(
        *tails.T,
        *(tips - tails).T,
        angles="xy",
        scale_units="xy",
        scale=1,
        units="inches",
        width=0.018,
        color=SOURCE_COLOUR,
        zorder=5,
    )
    labels.avoid(np.linspace(tails, tips, 8).reshape(-1, 2), 2.0)


def _name(labels: Labels, names: list[str], points: Float[np.ndarray, "point 2"], colour: str) -> None:
    for k in evenly_chosen(len(names), _MOST_NAMED if len(names) <= _MOST_NAMED else _FEW):
        labels.place(shortened(names[k]), points[k], _NAME_DISTANCES, colour=colour)
