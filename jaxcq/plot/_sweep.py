"""A picture of target strength over the angle of incidence and the frequency."""

from typing import NamedTuple, Protocol

import numpy as np
from jaxtyping import Float
from matplotlib import colormaps
from matplotlib.figure import Figure

from ..scene import Scene
from ._far_field import decibel_unit, draw_lines, frequency_labels, line_legend
from ._page import COLOUR_BAR_ROOM, Margins, Panel, add_colour_bar, new_page, set_title, set_x_axis, set_y_axis
from ._scales import Scale, digits_to_tell_apart, engineering, scale_around, unit_of
from ._style import LINE_COLOURS, styled

_LINE_RANGE, _MAP_RANGE = 80.0, 60.0  # decibels below the peak that are shown
_WIDTH, _HEIGHT = 320.0, 190.0
_COLOURS = colormaps["viridis"]


class Echoes(Protocol):
    """What is drawn of a `FarField` that holds a sweep."""

    @property
    def scene(self) -> Scene: ...

    @property
    def frequencies(self) -> Float[np.ndarray, " frequency"]: ...

    @property
    def angles(self) -> Float[np.ndarray, " source"] | None: ...

    @property
    def target_strength(self) -> Float[np.ndarray, "frequency source"]: ...


class _Axis(NamedTuple):
    name: str
    unit: str
    values: Float[np.ndarray, " value"]  # rising
    labels: list[str]  # for a legend


@styled
def draw_sweep(far: Echoes) -> Figure:
    """Lines against whichever of the two has more values, or a map if both have many."""
    scene = far.scene
    frequencies, rows = np.unique(far.frequencies, return_index=True)
    places = np.arange(len(scene.sources), dtype=float) if far.angles is None else far.angles
    places, columns = np.unique(places, return_index=True)
    strengths = far.target_strength[np.ix_(rows, columns)]
    of_frequency = _Axis(
        "frequency", unit_of("frequency", scene.units), frequencies, frequency_labels(scene, frequencies)
    )
    of_incidence = _incidence_axis(places, are_angles=far.angles is not None)

    unit = decibel_unit(scene, 0)
    if not np.isfinite(strengths).any():
        return _nothing()
    if min(strengths.shape) > len(LINE_COLOURS):
        return _map(of_incidence, of_frequency, strengths, unit)
    if len(places) >= len(frequencies):
        return _lines(of_incidence, of_frequency.labels, strengths, unit)
    return _lines(of_frequency, of_incidence.labels, strengths.T, unit)


def _nothing() -> Figure:
    figure, ((axes,),) = new_page([[Panel(_WIDTH, _HEIGHT)]])
    axes.set_axis_off()
    set_title(axes, "Nothing is scattered")
    return figure


def _incidence_axis(places: Float[np.ndarray, " place"], are_angles: bool) -> _Axis:
    if not are_angles:
        return _Axis("number of the incident wave", "", places, [f"wave {place:.0f}" for place in places])
    digits = digits_to_tell_apart(places)
    return _Axis("angle of incidence", "degrees", places, [engineering(place, "degrees", digits) for place in places])


def _lines(along: _Axis, labels: list[str], strengths: Float[np.ndarray, "line place"], unit: str) -> Figure:
    figure, ((axes,),) = new_page([[Panel(_WIDTH, _HEIGHT)]], legend=line_legend(labels))
    shown = np.maximum(strengths, strengths.max() - _LINE_RANGE)
    draw_lines(axes, along.values, shown)
    set_x_axis(axes, scale_around(along.name, along.unit, along.values, margin=0.02))
    set_y_axis(axes, scale_around("target strength", unit, np.array([shown.min() - 0.5, shown.max() + 0.5])))
    set_title(axes, "Target strength")
    return figure


def _map(across: _Axis, up: _Axis, strengths: Float[np.ndarray, "up across"], unit: str) -> Figure:
    figure, ((axes,),) = new_page([[Panel(_WIDTH, _HEIGHT, Margins(right=COLOUR_BAR_ROOM))]])
    shown = np.maximum(strengths, strengths.max() - _MAP_RANGE)
    scale = Scale("target strength", unit, shown.min() - 0.5, shown.max() + 0.5)
    axes.pcolormesh(across.values, up.values, shown, shading="nearest", cmap=_COLOURS, vmin=scale.low, vmax=scale.high)
    set_x_axis(axes, scale_around(across.name, across.unit, across.values, margin=0.0))
    set_y_axis(axes, scale_around(up.name, up.unit, up.values, margin=0.0))
    set_title(axes, "Target strength")
    add_colour_bar(figure, axes, _COLOURS, scale)
    return figure
