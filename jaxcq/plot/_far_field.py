"""A picture of far-field patterns and of target strength."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ._style import new_figure, plain

_MOST_SOURCES, _MOST_FREQUENCIES, _RANGE = 3, 6, 50


def draw_far_field(far: Any) -> Figure:
    """Polar plots if the directions lie in a plane of two axes, and otherwise plots against their number."""
    names, strength = far.scene.source_names[:_MOST_SOURCES], far.target_strength
    plane = np.flatnonzero(np.abs(far.directions).max(axis=0) > 1e-12)
    polar, columns = len(plane) == 2, len(names) + bool(np.isfinite(strength).any())
    place = np.arctan2(*far.directions[:, plane[::-1]].T) if polar else np.arange(len(far.directions))
    order, figure = np.argsort(place), new_figure(4.4 * columns, 4.8)
    order = np.append(order, order[:1]) if polar else order
    shown = np.unique(np.linspace(0, len(far.frequencies) - 1, _MOST_FREQUENCIES).astype(int))
    for k, name in enumerate(names):
        axes = figure.add_subplot(1, columns, k + 1, projection="polar" if polar else None)
        levels = 20 * np.log10(np.maximum(np.abs(far.pattern[shown, k]), 1e-300))
        floor = max(levels.min() - 1, levels.max() - _RANGE)
        for frequency, level in zip(far.frequencies[shown], levels, strict=True):
            axes.plot(place[order], np.maximum(level[order], floor), linewidth=1.2, label=f"{frequency:g}")
        across = "angle from {} towards {}".format(*("xyz"[j] for j in plane)) if polar else "direction"
        axes.set(title=f"{plain(name)}: 20 log10 |F|", xlabel=across, ylim=(floor, levels.max() + 1))
        axes.set_yticks(
            [tick for tick in MaxNLocator(4).tick_values(*axes.get_ylim()) if floor < tick <= levels.max() + 1]
        )
    figure.legend(*axes.get_legend_handles_labels(), title="frequency", loc="outside lower center", ncols=len(shown))
    if columns > len(names):
        axes, order = figure.add_subplot(1, columns, columns), np.argsort(far.frequencies)
        echoes = np.flatnonzero(np.isfinite(strength).any(axis=0))[:_MOST_FREQUENCIES]
        lines = axes.plot(far.frequencies[order], strength[order][:, echoes], ".-")
        axes.set(title="Target strength", xlabel="frequency", ylabel="dB")
        axes.legend(lines, [plain(far.scene.source_names[k]) for k in echoes], fontsize=8)
    return figure
