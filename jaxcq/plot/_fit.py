"""Pictures of a fit."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..scene import Scene
from ._scene import draw_media
from ._style import new_figure, plain
from ._traces import draw_lines, source_panels


def draw_materials(scene: Scene) -> Figure:
    figure = new_figure(11, 4.6)
    for place, quantity in ((121, "speed"), (122, "density")):
        draw_media(figure, place, scene, quantity).set_title(f"Fitted scene: {quantity}")
    return figure


def draw_history(history: Sequence[Mapping[str, Any]]) -> Figure:
    figure = new_figure(7, 4.4)
    axes = figure.subplots()
    for _, group in groupby(enumerate(history), lambda item: item[1]["stage"]):
        numbers, rows = zip(*group, strict=True)
        band = "all frequencies" if rows[0]["cutoff"] is None else f"up to {rows[0]['cutoff']:.3g}"
        residuals = [max(row["relative_residual"], 1e-16) for row in rows]
        axes.semilogy(numbers, residuals, ".-", label=f"{band}, tolerance {rows[0]['tolerance']:g}")
    axes.set(xlabel="iteration", ylabel="residual over data, root mean square", title="Misfit in each stage")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize=8)
    return figure


def draw_comparison(scene: Scene, axis: np.ndarray, measured: np.ndarray, predicted: np.ndarray) -> Figure:
    """Both are (source, sample, receiver), along times or along complex frequencies."""
    in_time = not np.iscomplexobj(axis)
    figure, panels = source_panels(scene, "Data (grey) and fit (red)" + ("" if in_time else ", real parts"))
    place = axis if in_time else np.abs(axis) / (2 * np.pi)
    order = np.argsort(place)
    for axes, name, data, ours in zip(panels, scene.source_names, measured.real, predicted.real, strict=False):
        peak = np.abs(np.nan_to_num(data)).max() or np.abs(ours).max() or 1.0
        draw_lines(axes, scene, place[order], data[order], peak, color="0.6", linestyle="", marker=".", markersize=3)
        draw_lines(axes, scene, place[order], ours[order], peak, color="C3", linewidth=0.9)
        axes.set(title=plain(name), xlabel="time" if in_time else "frequency")
    return figure
