"""Pictures of a scene and of its mesh."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ..geometry import area
from ..geometry.curves import CurveInterfaces, as_complex, as_pairs, loops
from ..scene import Scene, layout_of, material_values
from . import _solids
from ._style import MOST_LABELS, new_figure, plain

_OBSTACLES = {"soft": "white", "hard": "0.45", "impedance": "0.75"}
_PALE = ListedColormap(0.4 + 0.6 * colormaps["viridis"](np.linspace(0.15, 1, 256))[:, :3])


def draw_scene(scene: Scene) -> Figure:
    figure = new_figure(7, 5.6)
    axes = draw_media(figure, 111, scene, "speed")
    (draw_probes if scene.dimension == 2 else _solids.draw_probes)(axes, scene)
    return figure


def draw_mesh(scene: Scene, dofs: Any) -> Figure:
    figure = new_figure(7, 5.6)
    levels = BoundaryNorm(np.arange(dofs.degree.max(initial=0) + 2) - 0.5, 256)
    colours = ScalarMappable(levels, "turbo")
    axes = figure.add_subplot(projection="3d" if scene.dimension == 3 else None)
    if scene.dimension == 3:
        _solids.draw_triangles(axes, dofs.elements, colours.to_rgba(dofs.degree))
        _solids.draw_probes(axes, scene)
    else:
        points = dofs.elements.sample(np.linspace(0, 1, 25))[0]
        axes.add_collection(LineCollection(list(as_pairs(points)), colors=colours.to_rgba(dofs.degree), linewidths=3))
        axes.plot(points[:, ::24].real.ravel(), points[:, ::24].imag.ravel(), "k.", markersize=3)
        draw_probes(axes, scene)
    figure.colorbar(colours, ax=axes, label="degree of the Neumann trace", ticks=MaxNLocator(integer=True), pad=0.08)
    axes.set_title(f"{len(dofs.elements)} elements, {dofs.count} unknowns")
    return figure


def interface_lines(scene: Scene, plane: tuple[str, float] | None = None) -> np.ndarray:
    """(line, point, 2). A 3D scene is cut by the `plane`."""
    if plane is not None:
        return _solids.section(scene, plane)
    interfaces = layout_of(scene).interfaces
    assert isinstance(interfaces, CurveInterfaces)
    return as_pairs(interfaces.arcs[:, None].point(np.linspace(0, 1, 41)))


def draw_interfaces(axes: Axes, scene: Scene, plane: tuple[str, float] | None = None) -> None:
    axes.add_collection(LineCollection(list(interface_lines(scene, plane)), colors="k", linewidths=0.8, zorder=2))


def draw_media(figure: Figure, place: int, scene: Scene, quantity: str) -> Any:
    """Add axes in which the background and each region are coloured by a quantity, and the regions are named."""
    values = material_values(scene, quantity)
    fluid = values[layout_of(scene).is_fluid]
    pad = 0.02 * fluid.max()
    colours = ScalarMappable(Normalize(max(0, fluid.min() - pad), fluid.max() + pad), _PALE)
    shades = colours.to_rgba(values)
    labels = [plain(region.name) + (f" ({region.boundary})" if region.boundary else "") for region in scene.regions]
    for k, region in enumerate(scene.regions):
        shades[k + 1] = to_rgba(_OBSTACLES[region.boundary]) if region.boundary else shades[k + 1]
    axes = figure.add_subplot(place, projection="3d" if scene.dimension == 3 else None)
    figure.colorbar(colours, ax=axes, label=quantity, **({"shrink": 0.7, "pad": 0.1} if scene.dimension == 3 else {}))  # type: ignore[arg-type]
    if scene.dimension == 3:
        _solids.draw_regions(axes, scene, shades, labels)
        return axes
    axes.set_facecolor(shades[0])
    shapes: list[Any] = [region.shape for region in scene.regions]
    for k in sorted(range(len(shapes)), key=lambda k: -area(shapes[k])):
        rings = [Path(as_pairs(np.append(z, z[0])), closed=True) for z in _rings(shapes[k])]
        axes.add_patch(PathPatch(Path.make_compound_path(*rings), facecolor=shades[k + 1], linewidth=0))
        if len(shapes) <= MOST_LABELS and (spot := _roomiest(scene, k)) is not None:
            axes.text(spot.real, spot.imag, labels[k], ha="center", va="center", style="italic", in_layout=False)
    draw_interfaces(axes, scene)
    axes.autoscale_view()
    axes.set(xlabel="x", ylabel="y")
    axes.set_aspect("equal", adjustable="datalim")
    return axes


def draw_probes(axes: Axes, scene: Scene) -> None:
    layout = layout_of(scene)
    point = ~layout.is_plane
    emitters, receivers = as_complex(layout.emitters), as_complex(layout.receivers)
    shown = np.concatenate([receivers, emitters[point], as_complex(layout.interfaces.outline())])
    middle = complex(shown.real.min() + shown.real.max(), shown.imag.min() + shown.imag.max()) / 2
    size = np.abs(shown - middle).max() or 1.0

    places = emitters.copy()
    for k in np.flatnonzero(layout.is_plane):
        direction = emitters[k]
        tip = middle + direction * (((shown - middle) * direction.conj()).real.min() - 0.1 * size)
        places[k] = tail = tip - 0.22 * size * direction
        axes.annotate("", (tip.real, tip.imag), (tail.real, tail.imag), arrowprops={"arrowstyle": "-|>", "color": "C3"})
    axes.update_datalim(as_pairs(places))
    axes.plot(receivers.real, receivers.imag, "v", color="navy", markersize=5)
    axes.plot(places[point].real, places[point].imag, "*", color="C3", markersize=11)
    for names, where, colour in (
        (scene.receivers.names, receivers, "navy"),
        (scene.source_names, places[np.unique(layout.owner, return_index=True)[1]], "C3"),
    ):
        for name, z in zip(names, where, strict=True) if len(names) <= MOST_LABELS else ():
            axes.annotate(plain(name), (z.real, z.imag), (5, 4), textcoords="offset points", color=colour, size=8)
    axes.set(xlabel="x", ylabel="y")
    axes.margins(0.08)
    axes.set_aspect("equal", adjustable="datalim")


def _rings(shape: Any) -> list[np.ndarray]:
    return [loop[:, None].point(np.linspace(0, 1, 40 if loop.curved.any() else 2)).ravel() for loop in loops(shape)]


def _roomiest(scene: Scene, k: int) -> complex | None:
    """The point of a region that is farthest from its boundary and from the sources and receivers."""
    layout, outline = layout_of(scene), np.concatenate(_rings(scene.regions[k].shape))
    x, y = (np.linspace(part.min(), part.max(), 23)[1:-1] for part in (outline.real, outline.imag))
    z = (x + 1j * y[:, None]).ravel()
    z = z[layout.interfaces.region_at(as_pairs(z)) == k + 1]
    marks = as_complex(
        np.concatenate([layout.receivers[:MOST_LABELS], layout.emitters[~layout.is_plane][:MOST_LABELS]])
    )
    room = np.minimum(layout.interfaces.distance(as_pairs(z)), np.abs(z[:, None] - marks).min(axis=1))
    return complex(z[room.argmax()]) if len(z) else None
