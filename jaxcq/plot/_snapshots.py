"""A panel figure and an animation of snapshots, with the interfaces drawn over them."""

from pathlib import Path

import numpy as np
from jaxtyping import Bool, Float, UInt8
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from PIL import Image, ImageDraw, ImageFont

from ..scene import Scene, Snapshots
from ._page import COLOUR_BAR_ROOM, Margins, Panel, add_colour_bar, first_of, new_page, set_x_axis, set_y_axis
from ._pixels import draw_pixels, interfaces_on, pixel_scales, slice_name
from ._scales import Scale, digits_to_tell_apart, engineering, unit_of
from ._style import FIELD_COLOURS, styled
from ._text import FONT, FONT_SIZE, shortened, text_width
from ._traces import finite_peak

_MOST_SOURCES, _COLUMNS = 3, 5
_PANEL_WIDTH, _PANEL_GAP, _TITLES_HEIGHT = 88.0, 12.0, 32.0
_SATURATED = 0.001  # the share of pixels beyond the ends of the colour bar

# The animation, in pixels.
_SIDE, _NARROWEST, _CAPTION, _GUTTER, _LETTERS = 360, 240, 36, 8, 12
_MOST_FRAMES = 400
_FRAME_MILLISECONDS = 60
_TOP_LEVEL, _BLACK, _WHITE = 252, 254, 255  # in its palette


@styled
def draw_snapshots(scene: Scene, snapshots: Snapshots) -> Figure:
    """A row of frames for each of the first few sources."""
    count = min(len(snapshots.total), _MOST_SOURCES)
    across, up = pixel_scales(scene, snapshots)
    row = _row_of_panels(min(_COLUMNS, len(snapshots.times)), (up.high - up.low) / (across.high - across.low))
    remarks = slice_name(scene, snapshots), first_of(count, len(snapshots.total))
    figure, rows = new_page([row] * count, ". ".join(filter(None, remarks)))

    for panels, name, frames in zip(rows, scene.source_names, snapshots.total, strict=False):
        limit = _colour_limit(frames)
        chosen = _eventful(frames, len(panels))
        for axes, frame, title in zip(panels, chosen, _time_names(scene, snapshots.times[chosen]), strict=True):
            draw_pixels(axes, scene, snapshots, frames[frame], FIELD_COLOURS, (-limit, limit))
            set_x_axis(axes, across, clear_of_ends=True)
            set_y_axis(axes, up)
            axes.set_title(title)
            if axes is not panels[0]:
                axes.tick_params(labelleft=False)
                axes.set_ylabel("")
            if axes is not panels[len(panels) // 2]:
                axes.set_xlabel("")
        heading = shortened(name, 2 * _PANEL_WIDTH)
        panels[0].annotate(
            heading, (0, 1), (0, 18), xycoords="axes fraction", textcoords="offset points", weight="bold"
        )
        amplitudes = Scale("total field", unit_of("field", scene.units), -limit, limit)
        if finite_peak(frames):
            add_colour_bar(figure, panels[-1], FIELD_COLOURS, amplitudes)
    return figure


def save_animation(scene: Scene, snapshots: Snapshots, path: Path) -> None:
    """A GIF with the first few sources side by side."""
    shown = snapshots.total[:_MOST_SOURCES]
    sides = np.array([np.ptp(snapshots.x), np.ptp(snapshots.y)])
    width, height = (max(2, round(side)) for side in _SIDE * sides / sides.max())
    column = max(width, _NARROWEST) + _GUTTER
    on_interface = _interface_mask(scene, snapshots, width, height)
    limits = [_colour_limit(frames) for frames in shown]
    font = ImageFont.truetype(findfont(FontProperties(family=FONT)), _LETTERS)

    blank = Image.new("P", (len(shown) * column - _GUTTER, height + _CAPTION), _WHITE)
    field_colours = FIELD_COLOURS(np.linspace(0, 1, _TOP_LEVEL + 1), bytes=True)[:, :3]
    blank.putpalette([*field_colours.ravel().tolist(), *[0] * 3 * (_WHITE - _TOP_LEVEL - 1), 255, 255, 255])
    for source, limit in enumerate(limits):
        amplitude = f", ±{engineering(limit, unit_of('field', scene.units), digits=2)}"
        room = (column - 2 * _GUTTER) * FONT_SIZE / _LETTERS - text_width(amplitude)
        caption = shortened(scene.source_names[source], room) + amplitude
        ImageDraw.Draw(blank).text((source * column + 2, _CAPTION // 2), caption, _BLACK, font)

    stride = -(-len(snapshots.times) // _MOST_FRAMES)
    pictures = []
    for frames, title in zip(
        shown.swapaxes(0, 1)[::stride], _time_names(scene, snapshots.times[::stride]), strict=True
    ):
        picture = blank.copy()
        ImageDraw.Draw(picture).text((2, 2), title, _BLACK, font)
        for source, (frame, limit) in enumerate(zip(frames, limits, strict=True)):
            levels = _levels(frame / limit, width, height)
            levels[on_interface] = _BLACK
            picture.paste(Image.frombytes("P", (width, height), levels.tobytes()), (source * column, _CAPTION))
        pictures.append(picture)
    first, *rest = pictures
    first.save(path, save_all=True, append_images=rest, duration=_FRAME_MILLISECONDS, loop=0, optimize=False)


def _row_of_panels(count: int, aspect: float) -> list[Panel]:
    """They share the first one's axis and the last one's colour bar."""
    lefts = [Margins().left] + [0.0] * (count - 1)
    rights = [_PANEL_GAP] * (count - 1) + [COLOUR_BAR_ROOM]
    return [
        Panel(_PANEL_WIDTH, aspect * _PANEL_WIDTH, Margins(left=left, right=right, top=_TITLES_HEIGHT))
        for left, right in zip(lefts, rights, strict=True)
    ]


def _levels(frame: Float[np.ndarray, "y x"], width: int, height: int) -> UInt8[np.ndarray, "row column"]:
    """Values between -1 and 1 as an enlarged picture of places in the palette."""
    values = Image.fromarray(np.nan_to_num(frame[::-1]).astype(np.float32))
    smooth = np.asarray(values.resize((width, height), Image.Resampling.BILINEAR))
    return np.round((np.clip(smooth, -1, 1) + 1) * _TOP_LEVEL / 2).astype(np.uint8)


def _interface_mask(scene: Scene, snapshots: Snapshots, width: int, height: int) -> Bool[np.ndarray, "row column"]:
    top_left = np.array([snapshots.x[0], snapshots.y[-1]])
    pixels_per_length = np.array([(width - 1) / np.ptp(snapshots.x), (1 - height) / np.ptp(snapshots.y)])
    mask = Image.new("1", (width, height))
    pen = ImageDraw.Draw(mask)
    for line in (interfaces_on(scene, snapshots) - top_left) * pixels_per_length:
        pen.line(line.ravel().tolist(), fill=1)
    return np.asarray(mask)


def _time_names(scene: Scene, times: Float[np.ndarray, " frame"]) -> list[str]:
    digits = digits_to_tell_apart(times)
    return [f"t = {engineering(time, unit_of('time', scene.units), digits)}" for time in times]


def _colour_limit(frames: Float[np.ndarray, "frame y x"]) -> float:
    """A limit that the singularity at a point source does not set."""
    sample = np.nan_to_num(np.abs(frames[:, ::2, ::2]))
    return float(np.quantile(sample, 1 - _SATURATED)) or finite_peak(frames) or 1.0


def _eventful(frames: Float[np.ndarray, "frame y x"], count: int) -> list[int]:
    """Different frames that span the time in which there is something to see."""
    seen = np.cumsum(np.sqrt(np.nansum(frames**2, axis=(1, 2))))
    chosen = np.searchsorted(seen, seen[-1] * np.linspace(0.1, 0.9, count))
    rank = np.arange(count)
    increasing = np.maximum.accumulate(chosen - rank) + rank
    return np.minimum(increasing, len(frames) - count + rank).tolist()
