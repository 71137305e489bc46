"""Pictures of a scene and of its mesh."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..bem._dofs import Dofs
from ..geometry._shapes import Circle, area, as_pairs, corners
from ..scene._scene import Scene
from ._style import new_figure, plain

_MOST_LABELS = 24
_OBSTACLES = {"soft": "white", "hard": "0.45"}
_PALE = ListedColormap(0.4 + 0.6 * colormaps["viridis"](np.linspace(0.15, 1, 256))[:, :3])


def draw_scene(scene: Scene) -> Figure:
    figure = new_figure(7, 5.6)
    axes = figure.subplots()
    draw_media(axes, scene, scene._column("speed"), "speed")
    draw_probes(axes, scene)
    return figure


def draw_mesh(scene: Scene, dofs: Dofs) -> Figure:
    figure = new_figure(7, 5.6)
    axes = figure.subplots()
    points = dofs.elements.sample(np.linspace(0, 1, 25))[0]
    levels = BoundaryNorm(np.arange(dofs.degree.max(initial=0) + 2) - 0.5, 256)
    lines = LineCollection(list(as_pairs(points)), array=dofs.degree, norm=levels, cmap="turbo", linewidths=3)
    axes.add_collection(lines)
    axes.plot(points[:, ::24].real.ravel(), points[:, ::24].imag.ravel(), "k.", markersize=3)
    figure.colorbar(lines, ax=axes, label="degree of the Neumann trace", ticks=MaxNLocator(integer=True))
    axes.set_title(f"{len(dofs.elements)} elements, {dofs.count} unknowns")
    draw_probes(axes, scene)
    return figure


def interface_lines(scene: Scene) -> np.ndarray:
    """(edge, point, 2)."""
    return as_pairs(scene._layout.graph.arcs[:, None].point(np.linspace(0, 1, 41)))


def draw_interfaces(axes: Axes, scene: Scene) -> None:
    axes.add_collection(LineCollection(list(interface_lines(scene)), colors="k", linewidths=0.8, zorder=2))


def draw_media(axes: Axes, scene: Scene, values: np.ndarray, quantity: str) -> None:
    """Colour the background and each region by its value, and name the regions."""
    fluid = values[scene._layout.is_fluid]
    pad = 0.02 * fluid.max()
    colours = ScalarMappable(Normalize(max(0, fluid.min() - pad), fluid.max() + pad), _PALE)
    shades = colours.to_rgba(values)
    axes.set_facecolor(shades[0])
    for k in sorted(range(len(scene.regions)), key=lambda k: -area(scene.regions[k].shape)):
        region = scene.regions[k]
        outline = _outline(scene, k)
        axes.fill(
            outline.real,
            outline.imag,
            color=_OBSTACLES.get(region.boundary or "", shades[k + 1]),
            linewidth=0,
        )
        if len(scene.regions) <= _MOST_LABELS and (place := _roomiest(scene, k)) is not None:
            label = plain(region.name) + (f" ({region.boundary})" if region.boundary else "")
            axes.text(place.real, place.imag, label, ha="center", va="center", style="italic", in_layout=False)
    draw_interfaces(axes, scene)
    axes.figure.colorbar(colours, ax=axes, label=quantity)
    axes.set(xlabel="x", ylabel="y")
    axes.set_aspect("equal", adjustable="datalim")


def draw_probes(axes: Axes, scene: Scene) -> None:
    layout = scene._layout
    point = ~layout.is_plane
    outlines = [_outline(scene, k) for k in range(len(scene.regions))]
    shown = np.concatenate([layout.receivers, layout.sources[point], *outlines])
    middle = complex(shown.real.min() + shown.real.max(), shown.imag.min() + shown.imag.max()) / 2
    size = np.abs(shown - middle).max() or 1.0

    places = layout.sources.copy()
    for k in np.flatnonzero(layout.is_plane):
        direction = layout.sources[k]
        tip = middle + direction * (((shown - middle) * direction.conj()).real.min() - 0.1 * size)
        places[k] = tail = tip - 0.22 * size * direction
        axes.annotate("", (tip.real, tip.imag), (tail.real, tail.imag), arrowprops={"arrowstyle": "-|>", "color": "C3"})
    axes.update_datalim(as_pairs(places))
    axes.plot(layout.receivers.real, layout.receivers.imag, "v", color="navy", markersize=5)
    axes.plot(places[point].real, places[point].imag, "*", color="C3", markersize=11)
    for names, where, colour in (
        (scene.receivers.names, layout.receivers, "navy"),
        (scene.source_names, places, "C3"),
    ):
        for name, z in zip(names, where, strict=True) if len(names) <= _MOST_LABELS else ():
            axes.annotate(plain(name), (z.real, z.imag), (5, 4), textcoords="offset points", color=colour, size=8)
    axes.set(xlabel="x", ylabel="y")
    axes.margins(0.08)
    axes.set_aspect("equal", adjustable="datalim")


def _outline(scene: Scene, k: int) -> np.ndarray:
    shape = scene.regions[k].shape
    if isinstance(shape, Circle):
        return complex(*shape.center) + shape.radius * np.exp(2j * np.pi * np.arange(180) / 180)
    return corners(shape)


def _roomiest(scene: Scene, k: int) -> complex | None:
    """The point of a region that is farthest from its boundary and from the sources and receivers."""
    layout, outline = scene._layout, _outline(scene, k)
    x, y = (np.linspace(part.min(), part.max(), 23)[1:-1] for part in (outline.real, outline.imag))
    z = (x + 1j * y[:, None]).ravel()
    z = z[layout.graph.region_at(z) == k + 1]
    marks = np.concatenate([layout.receivers[:_MOST_LABELS], layout.sources[~layout.is_plane][:_MOST_LABELS]])
    room = np.minimum(layout.graph.distance(z), np.abs(z[:, None] - marks).min(axis=1))
    return complex(z[room.argmax()]) if len(z) else None
