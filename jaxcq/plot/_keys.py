"""The colours of a scene's media or of a mesh's degrees, and the legend or colour bar that explains them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from ..scene import Scene, layout_of, material_values
from ._page import LegendEntry
from ._scales import Scale, digits_to_tell_apart, engineering, unit_of
from ._style import VALUE_COLOURS
from ._text import counted, shortened, text_width

BACKGROUND_COLOUR = "#e4ecf4"
_OBSTACLE_COLOURS = {"soft": "white", "impedance": "0.84", "hard": "0.36"}
_MOST_SWATCHES = 5  # more fluids or degrees than this get a colour bar
_MIDDLE_SHADE, _DARKEST, _LIGHTEST = 0.5, 0.08, 0.78  # places in the colour map, all darker than the background
_WIDEST_NAMES = 90.0


class ColourKey(NamedTuple):
    colours: Float[np.ndarray, "item 4"]  # of each region or element
    legend: list[LegendEntry]
    scale: Scale | None  # of the colour bar, if there is one


def _swatch(colour: str | Float[np.ndarray, " 4"], label: str) -> LegendEntry:
    fill = colour if isinstance(colour, str) else tuple(colour)
    return LegendEntry(Patch(facecolor=fill, edgecolor="black", linewidth=0.5), label)


def media_key(scene: Scene, quantities: Sequence[str]) -> ColourKey:
    """Media with equal quantities share a colour and a line of the legend.

    If there are too many for a legend, a colour bar shows the first of the quantities that varies.
    """
    values = np.stack([material_values(scene, quantity) for quantity in quantities], axis=1)
    is_fluid = layout_of(scene).is_fluid
    fluids = defaultdict(list)
    for region in np.flatnonzero(is_fluid):
        fluids[tuple(float(f"{value:.10g}") for value in values[region])].append(int(region))
    distinct = np.array(list(fluids))

    colours = np.tile(to_rgba(BACKGROUND_COLOUR), (len(values), 1))
    legend, scale = [], None
    if len(fluids) > _MOST_SWATCHES:
        column = int(np.argmax(np.ptp(distinct, axis=0) > 0))
        low, high = distinct[:, column].min(), distinct[:, column].max()
        scale = Scale(quantities[column], unit_of(quantities[column], scene.units), low, high)
        colours = VALUE_COLOURS((values[:, column] - low) / (high - low))
    else:
        others = sorted(material for material, members in fluids.items() if 0 not in members)
        for material, shade in zip(others, _shades(len(others)), strict=True):
            colours[fluids[material]] = shade
        for material, members in fluids.items():
            described = (_described(scene, *given) for given in zip(quantities, material, distinct.T, strict=True))
            legend.append(_swatch(colours[members[0]], f"{_names(scene, members)}: {', '.join(described)}"))

    for boundary, colour in _OBSTACLE_COLOURS.items():
        members = list(getattr(layout_of(scene).obstacles, boundary))
        if members:
            colours[members] = to_rgba(colour)
            legend.append(_swatch(colour, f"{_names(scene, members)}: {boundary}"))
    return ColourKey(colours, legend, scale)


def degree_key(degrees: Int[np.ndarray, " element"]) -> ColourKey:
    distinct, rank = np.unique(degrees, return_inverse=True)
    if len(distinct) > _MOST_SWATCHES:
        scale = Scale("degree of the Neumann trace", "", distinct[0] - 0.5, distinct[-1] + 0.5)
        return ColourKey(VALUE_COLOURS((degrees - scale.low) / (scale.high - scale.low)), [], scale)
    shades = _shades(len(distinct))
    legend = [_swatch(shade, f"degree {degree}") for degree, shade in zip(distinct, shades, strict=True)]
    return ColourKey(shades[rank], legend, None)


def _shades(count: int) -> Float[np.ndarray, "shade 4"]:
    """A few colours that differ as much as they can."""
    return VALUE_COLOURS(np.array([_MIDDLE_SHADE]) if count == 1 else np.linspace(_DARKEST, _LIGHTEST, count))


def _described(scene: Scene, quantity: str, value: float, among: Float[np.ndarray, " material"]) -> str:
    unit = unit_of(quantity, scene.units)
    number = engineering(value, unit, digits_to_tell_apart(among, least=4))
    return number if unit else f"{quantity} {number}"


def _names(scene: Scene, members: list[int]) -> str:
    """The names of some media, or their number if that is too long."""
    names = [scene.regions[k - 1].name if k else "background" for k in members]
    if len(names) == 1:
        return shortened(names[0], _WIDEST_NAMES)
    if len(names) <= 4 and text_width(", ".join(names)) <= _WIDEST_NAMES:
        return ", ".join(names)
    return f"background and {counted(len(names) - 1, 'region')}" if 0 in members else counted(len(names), "region")
