"""The parts of pictures that show 3D scenes."""

from typing import Any

import numpy as np
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from ..geometry.surfaces import CORNERS, SurfaceInterfaces, Triangles, lattice, norm, unit
from ..scene import Scene, layout_of
from ._style import MOST_LABELS, plain

_FACETS = 3000  # drawn for a curved surface
_LIGHT = unit(np.array([0.3, -0.6, 0.75]))
_VIEW = unit(np.array([0.43, -0.75, 0.5]))  # towards matplotlib's default camera
_SHARP = 0.5  # radians from a straight angle


def _triangles(scene: Scene) -> Triangles:
    interfaces = layout_of(scene).interfaces
    assert isinstance(interfaces, SurfaceInterfaces)
    return interfaces.triangles


def _facets(mesh: Triangles) -> tuple[np.ndarray, np.ndarray]:
    """Small flat triangles (facet, corner, 3), and the triangle that each is a part of."""
    at, pieces = lattice(int(np.clip(np.sqrt(_FACETS / max(1, len(mesh))), 1, 10 if mesh.sagitta.any() else 4)))
    return mesh.patches.points(at)[:, pieces].reshape(-1, 3, 3), np.arange(len(mesh)).repeat(len(pieces))


def _fill(axes: Any, mesh: Triangles, colours: np.ndarray, alpha: float) -> None:
    facets, owner = _facets(mesh)
    normals = unit(np.cross(facets[:, 1] - facets[:, 0], facets[:, 2] - facets[:, 0]))
    shades = colours[owner, :3] * (0.6 + 0.4 * np.abs(normals @ _LIGHT))[:, None]
    axes.computed_zorder = False
    axes.add_collection3d(Poly3DCollection(facets, facecolors=shades, linewidths=0, alpha=alpha, antialiased=False))


def _lines(axes: Any, mesh: Triangles, sides: np.ndarray, width: float) -> None:
    along, (triangle, side) = np.linspace(0, 1, 9)[:, None], np.divmod(sides, 3)
    if len(sides):
        lines = mesh.patches.take(triangle).points((1 - along) * CORNERS[side, None] + along * CORNERS[side - 2, None])
        axes.add_collection3d(Line3DCollection(lines, colors="k", linewidths=width))


def draw_regions(axes: Any, scene: Scene, colours: np.ndarray, labels: list[str]) -> None:
    """Translucent surfaces, with their sharp edges."""
    mesh = _triangles(scene)
    if len(mesh):
        _fill(axes, mesh, colours[np.where(mesh.regions[:, 0] > 0, *mesh.regions.T)], 0.45)
        _lines(axes, mesh, mesh.sectors.side[np.abs(mesh.sectors.angle - np.pi) > _SHARP], 0.7)
    if 0 < len(labels) <= MOST_LABELS:
        axes.legend(
            [Patch(facecolor=colour, edgecolor="k") for colour in colours[1:]], labels, fontsize=8, loc="upper left"
        )
    _frame(axes, layout_of(scene).interfaces.outline())


def draw_triangles(axes: Any, mesh: Triangles, colours: np.ndarray) -> None:
    """Opaque triangles, outlined where they face the viewer from the background."""
    if len(mesh):
        _fill(axes, mesh, colours, 1.0)
        normals = np.cross(mesh.corners[:, 1] - mesh.corners[:, 0], mesh.corners[:, 2] - mesh.corners[:, 0])
        _lines(axes, mesh, np.flatnonzero(np.repeat(mesh.signs(0) * (normals @ _VIEW) < 0, 3)), 0.4)


def draw_probes(axes: Any, scene: Scene) -> None:
    layout = layout_of(scene)
    point, places = ~layout.is_plane, layout.emitters.copy()
    shown = np.vstack([layout.receivers, layout.emitters[point], layout.interfaces.outline()])
    middle = (shown.min(axis=0) + shown.max(axis=0)) / 2
    size = norm(shown - middle).max() or 1.0
    for k in np.flatnonzero(layout.is_plane):
        direction = layout.emitters[k]
        places[k] = middle + direction * (((shown - middle) @ direction).min() - 0.4 * size)
        axes.quiver(*places[k], *(0.3 * size * direction), color="C3", zorder=5)
    axes.plot(*layout.receivers.T, "v", color="navy", markersize=5, zorder=5)
    axes.plot(*places[point].T, "*", color="C3", markersize=11, zorder=5)
    first = np.unique(layout.owner, return_index=True)[1]
    for names, where, colour in (
        (scene.receivers.names, layout.receivers, "navy"),
        (scene.source_names, places[first], "C3"),
    ):
        for name, x in zip(names, where, strict=True) if len(names) <= MOST_LABELS else ():
            axes.text(*x, "  " + plain(name), color=colour, size=8, zorder=6)
    _frame(axes, np.vstack([shown, places]))


def _frame(axes: Any, points: np.ndarray) -> None:
    if len(points):
        low, high = points.min(axis=0), points.max(axis=0)
        half = np.maximum(0.55 * (high - low), 0.2 * np.max(high - low) or 1.0)
        limits = np.stack([(low + high) / 2 - half, (low + high) / 2 + half], axis=1)
        axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2], xlabel="x", ylabel="y", zlabel="z")
        axes.set_box_aspect(half, zoom=0.92)
        axes.locator_params(nbins=4)


def section(scene: Scene, plane: tuple[str, float]) -> np.ndarray:
    """The segments (segment, 2, 2) in which a plane cuts the interfaces."""
    axis, facets = "xyz".index(plane[0]), _facets(_triangles(scene))[0]
    height, ends = facets[..., axis] - plane[1], np.roll(facets, -1, axis=1)
    cut = (height > 0) != (np.roll(height, -1, axis=1) > 0)
    fraction = height[cut] / (height - np.roll(height, -1, axis=1))[cut]
    return np.delete(facets[cut] + fraction[:, None] * (ends - facets)[cut], axis, axis=1).reshape(-1, 2, 2)
