"""A panel figure and an animation of snapshots, with the interfaces drawn over them."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from ..scene import Scene, Snapshots
from ._scene import draw_interfaces, interface_lines
from ._style import new_figure, plain

_MOST_SOURCES, _COLUMNS = 3, 5
_COLOURS = "RdBu_r"
_SIDE, _CAPTION, _GUTTER = 320, 18, 6  # pixels of the animation
_MOST_FRAMES = 400


def _limit(frames: np.ndarray) -> float:
    """A colour limit that the singularity at a point source does not set."""
    return float(np.nanquantile(np.abs(frames[:, ::2, ::2]), 0.999)) or 1.0


def draw_snapshots(scene: Scene, snapshots: Snapshots) -> Figure:
    x, y, rows = snapshots.x, snapshots.y, min(len(snapshots.total), _MOST_SOURCES)
    columns = min(_COLUMNS, len(snapshots.times))
    figure = new_figure(2.3 * columns + 1.2, rows * (2.2 * np.clip(np.ptp(y) / np.ptp(x), 0.4, 2) + 0.45))
    dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    extent = x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True)
    if snapshots.slice is not None:
        across, up = (axis for axis in "xyz" if axis != snapshots.slice[0])
        figure.suptitle(
            f"Slice {snapshots.slice[0]} = {snapshots.slice[1]:.4g}, with {across} across and {up} up", size=10
        )
    for row, name, frames in zip(panels, scene.source_names, snapshots.total, strict=False):
        # The frames span the time in which there is something to see.
        energy = np.cumsum(np.sqrt(np.nansum(frames**2, axis=(1, 2))))
        chosen = np.searchsorted(energy, energy[-1] * np.linspace(0.1, 0.9, columns))
        limit = _limit(frames)
        for axes, k in zip(row, chosen, strict=True):
            image = axes.imshow(frames[k], _COLOURS, vmin=-limit, vmax=limit, origin="lower", extent=extent)
            draw_interfaces(axes, scene, snapshots.slice)
            axes.set(xlim=extent[:2], ylim=extent[2:])
            axes.set_title(f"t = {snapshots.times[k]:.3g}", fontsize=10)
            axes.locator_params(nbins=4)
        row[0].set_ylabel(plain(name))
        figure.colorbar(image, ax=row, label="total field", pad=0.01, shrink=0.9)
    return figure


def save_animation(scene: Scene, snapshots: Snapshots, path: Path) -> None:
    """A GIF with the first few sources side by side."""
    x, y, shown = snapshots.x, snapshots.y, snapshots.total[:_MOST_SOURCES]
    width, height = (max(2, round(_SIDE * np.ptp(axis) / max(np.ptp(x), np.ptp(y)))) for axis in (x, y))
    black, white, levels = 254, 255, 253
    palette = [*colormaps[_COLOURS](np.linspace(0, 1, levels + 1), bytes=True)[:, :3].ravel(), 0, 0, 0, 255, 255, 255]
    lines = (interface_lines(scene, snapshots.slice) - [x[0], y[-1]]) * [
        (width - 1) / np.ptp(x),
        (1 - height) / np.ptp(y),
    ]
    limits, pictures = [_limit(frames) for frames in shown], []
    for k in range(0, len(snapshots.times), -(-len(snapshots.times) // _MOST_FRAMES)):
        picture = Image.new("P", (len(shown) * (width + _GUTTER) - _GUTTER, height + _CAPTION), white)
        picture.putpalette([int(value) for value in palette])
        for source, limit in enumerate(limits):
            values = Image.fromarray(np.nan_to_num(shown[source, k, ::-1] / limit).astype(np.float32))
            smooth = np.asarray(values.resize((width, height), Image.Resampling.BILINEAR))
            panel = Image.frombytes(
                "P", (width, height), np.round((np.clip(smooth, -1, 1) + 1) * levels / 2).astype(np.uint8).tobytes()
            )
            for line in lines:
                ImageDraw.Draw(panel).line(line.ravel().tolist(), fill=black)
            left = source * (width + _GUTTER)
            picture.paste(panel, (left, _CAPTION))
            caption = f"{scene.source_names[source][:28]}   t = {snapshots.times[k]:.3g}"
            ImageDraw.Draw(picture).text((left + 4, 3), caption, fill=black)
        pictures.append(picture)
    pictures[0].save(path, save_all=True, append_images=pictures[1:], duration=60, loop=0, optimize=False)
