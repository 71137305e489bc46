"""Pictures of traces."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..scene import Scene, record_of
from ._page import (
    COLOUR_BAR_ROOM,
    Margins,
    Panel,
    add_colour_bar,
    box_of,
    first_of,
    new_page,
    set_title,
    set_x_axis,
    set_y_axis,
)
from ._scales import Scale, engineering, round_below, scale_around, unit_of
from ._style import FIELD_COLOURS, RECEIVER_COLOUR, styled
from ._text import shortened, text_width

MOST_SOURCES = 6
MOST_LINES = 24  # more receivers make an image
_PANEL_WIDTH = 195.0
_IMAGE_HEIGHT = 150.0
_LINE_HEIGHT, _LOWEST_PANEL, _PAGE_OF_LINES = 14.0, 100.0, 230.0
_GAP = 0.08  # between the bands of neighbouring traces, as a share of their spacing
_SCALE_BAR_ROOM = 28.0
_WIDEST_NAME = 80.0


@styled
def draw_traces(
    scene: Scene,
    total: Float[np.ndarray, "source time receiver"],
    incident: Float[np.ndarray, "source time receiver"] | None = None,
) -> Figure:
    """A row for each of the first few sources: the total field and, given the incident one, the scattered field.

    Each panel has its own scale of amplitude, so that a weak echo shows beside a strong direct wave.
    """
    count = min(len(total), MOST_SOURCES)
    fields = {"total": total[:count]}
    if incident is not None:
        fields["scattered"] = total[:count] - incident[:count]
    names = scene.receivers.names
    as_lines = len(names) <= MOST_LINES
    image_panel = Panel(_PANEL_WIDTH - 30, _IMAGE_HEIGHT, Margins(right=COLOUR_BAR_ROOM))
    panel = stack_panel(names, count) if as_lines else image_panel
    figure, rows = new_page([[panel] * len(fields)] * count, first_of(count, len(total)))

    times = record_of(scene).values
    unit = unit_of("field", scene.units)
    for source, row in enumerate(rows):
        for axes, (title, field) in zip(row, fields.items(), strict=True):
            traces = field[source]
            peak = finite_peak(traces)
            set_title(axes, f"{title}, peak {engineering(peak, unit)}", scene.source_names[source])
            set_x_axis(axes, Scale("time", unit_of("time", scene.units), times[0], times[-1]))
            if as_lines:
                baselines = set_stack(axes, names, traces, unit)
                axes.plot(times, traces + baselines, color=RECEIVER_COLOUR, linewidth=0.7)
            else:
                _draw_image(figure, axes, times, traces, Scale(f"{title} field", unit, -peak, peak))
    return figure


def finite_peak(values: Float[np.ndarray, "..."]) -> float:
    return float(np.max(np.abs(values), where=np.isfinite(values), initial=0))


def stack_panel(names: Sequence[str], rows: int) -> Panel:
    """The room for the traces of these receivers, one below the other, on a page with some rows of panels."""
    if len(names) == 1:
        return Panel(_PANEL_WIDTH, _LOWEST_PANEL)
    widest = max(text_width(shortened(name, _WIDEST_NAME)) for name in names)
    generous = min(3.5 * _LINE_HEIGHT * len(names), _PAGE_OF_LINES / np.sqrt(rows))
    height = max(_LINE_HEIGHT * (len(names) + 1), generous, _LOWEST_PANEL)
    return Panel(_PANEL_WIDTH, height, Margins(left=widest + 14, right=_SCALE_BAR_ROOM))


def set_stack(
    axes: Axes, names: Sequence[str], traces: Float[np.ndarray, "sample receiver"], unit: str, quantity: str = "field"
) -> Float[np.ndarray, " receiver"]:
    """Prepare a panel for traces on a common scale, each in a band of its own, and return their baselines."""
    finite = np.where(np.isfinite(traces), traces, 0.0)
    above = finite.max(axis=0, initial=0)
    below = -finite.min(axis=0, initial=0)
    if len(names) == 1:
        set_y_axis(axes, scale_around(f"{quantity} at {shortened(names[0], 35)}", unit, np.append(above, -below)))
        return np.zeros(1)

    # The names must not crowd either, so the outer traces get no more room than the inner ones.
    needed = max(np.max(below[:-1] + above[1:]), above[0], below[-1])
    spacing = (1 + _GAP) * needed or 1.0
    baselines = -spacing * np.arange(len(names))
    axes.set_yticks(baselines, [shortened(name, _WIDEST_NAME) for name in names])
    top = max(above[0], 0.3 * spacing) + _GAP * spacing
    bottom = baselines[-1] - max(below[-1], 0.3 * spacing) - _GAP * spacing
    axes.set_ylim(bottom, top)
    if needed:
        _draw_scale_bar(axes, round_below(spacing), unit)
    return baselines


def _draw_scale_bar(axes: Axes, amplitude: float, unit: str) -> None:
    """A bar of this amplitude, to the right of the panel."""
    middle = np.mean(axes.get_ylim())
    beside = 1 + 6 / box_of(axes).width
    ends = [middle - amplitude / 2, middle + amplitude / 2]
    transform = axes.get_yaxis_transform()
    axes.plot([beside] * 2, ends, "_-", color="black", ms=4, transform=transform, clip_on=False, label="scale bar")
    text = engineering(amplitude, unit)
    axes.annotate(
        text, (beside, middle), (5, 0), xycoords=transform, textcoords="offset points", rotation=90, va="center"
    )


def _draw_image(
    figure: Figure,
    axes: Axes,
    times: Float[np.ndarray, " time"],
    traces: Float[np.ndarray, "time receiver"],
    amplitudes: Scale,
) -> None:
    last = traces.shape[1] - 0.5
    half_step = (times[1] - times[0]) / 2
    limit = amplitudes.high or 1.0
    extent = times[0] - half_step, times[-1] + half_step, last, -0.5
    axes.imshow(traces.T, FIELD_COLOURS, aspect="auto", vmin=-limit, vmax=limit, extent=extent)
    set_y_axis(axes, Scale("receiver number", "", -0.5, last))
    axes.invert_yaxis()
    if amplitudes.high:
        add_colour_bar(figure, axes, FIELD_COLOURS, amplitudes)
