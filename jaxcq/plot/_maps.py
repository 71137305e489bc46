"""Maps of a field's peak and root mean square, or of a steady state's amplitude and phase."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from ..scene import Maps, OnPixels, Scene, SteadyMaps
from ._page import (
    COLOUR_BAR_ROOM,
    LegendEntry,
    Margins,
    Panel,
    add_colour_bar,
    new_page,
    set_title,
    set_x_axis,
    set_y_axis,
)
from ._pixels import draw_pixels, pixel_scales, slice_name
from ._response import amplitude_unit
from ._scales import Scale, digits_to_tell_apart, engineering, unit_of
from ._style import styled
from ._traces import finite_peak

_MOST_ROWS = 3
_PANEL_WIDTH = 165.0
_SATURATED = 0.001  # the share of pixels beyond the end of the colour bar, beside a point source
SIZE_COLOURS, _PHASE_COLOURS = colormaps["YlGnBu"], colormaps["twilight"]


class Picture(NamedTuple):
    title: str
    values: Float[np.ndarray, "y x"]
    scale: Scale
    colours: Colormap


@styled
def draw_maps(scene: Scene, maps: Maps) -> Figure:
    """A row for each of the first few sources."""
    unit = unit_of("field", scene.units)
    rows = [
        (name, [_size(scene, "peak", unit, peak), _size(scene, "RMS", unit, rms)])
        for name, peak, rms in zip(scene.source_names[:_MOST_ROWS], maps.peak, maps.rms, strict=False)
    ]
    return draw_pictures(scene, maps, rows, len(maps.peak))[0]


@styled
def draw_steady_maps(scene: Scene, frequencies: Float[np.ndarray, " frequency"], maps: SteadyMaps) -> Figure:
    """A row for each of the first few pairs of a frequency and a source."""
    unit, digits, rows = unit_of("frequency", scene.units), digits_to_tell_apart(frequencies), []
    pairs = list(np.ndindex(*maps.total.shape[:2]))
    for frequency, source in pairs[:_MOST_ROWS]:
        total = maps.total[frequency, source]
        degrees = np.where(total == 0, np.nan, np.angle(total, deg=True))
        amplitude = _size(scene, "amplitude", amplitude_unit(scene, source), np.abs(total))
        phase = Picture(
            f"phase at {engineering(frequencies[frequency], unit, digits)}",
            degrees,
            Scale("phase", "degrees", -180.0, 180.0),
            _PHASE_COLOURS,
        )
        rows.append((scene.source_names[source], [amplitude, phase]))
    return draw_pictures(scene, maps, rows, len(pairs))[0]


def _size(scene: Scene, name: str, unit: str, values: Float[np.ndarray, "y x"]) -> Picture:
    """A singularity does not set the scale, but a focus does."""
    largest, usual = finite_peak(values), float(np.nanquantile(values, 1 - _SATURATED))
    top = (usual if largest > 1.5 * usual else largest) or largest or 1.0
    return Picture(f"{name}, up to {engineering(largest, unit)}", values, Scale(name, unit, 0.0, top), SIZE_COLOURS)


def draw_pictures(
    scene: Scene,
    grid: OnPixels,
    rows: Sequence[tuple[str, list[Picture]]],
    count: int,
    legend: Sequence[LegendEntry] = (),
) -> tuple[Figure, list[list[Axes]]]:
    """Some named rows of two pictures, out of `count`; and their panels."""
    across, up = pixel_scales(scene, grid)
    height = _PANEL_WIDTH * (up.high - up.low) / (across.high - across.low)
    panel = Panel(_PANEL_WIDTH, height, Margins(right=COLOUR_BAR_ROOM))
    remarks = slice_name(scene, grid), f"First {len(rows)} of {count:,}" if len(rows) < count else ""
    figure, panels = new_page([[panel] * 2] * len(rows), ". ".join(filter(None, remarks)), legend)
    for (name, pictures), row in zip(rows, panels, strict=True):
        for (title, values, scale, colours), axes in zip(pictures, row, strict=True):
            draw_pixels(axes, scene, grid, values, colours, (scale.low, scale.high), colours is _PHASE_COLOURS)
            set_x_axis(axes, across)
            set_y_axis(axes, up)
            set_title(axes, title, name)
            add_colour_bar(figure, axes, colours, scale)
    return figure, panels
