"""Pictures of traces."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..scene import Scene
from ._style import new_figure, plain

_MOST_SOURCES = 6
_MOST_LINES = 24


def source_panels(scene: Scene, title: str) -> tuple[Figure, list[Axes]]:
    """One titled panel for each of the first few sources."""
    count = min(len(scene.sources), _MOST_SOURCES)
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = new_figure(2 + 4.2 * columns, 0.6 + 4.2 * rows)
    figure.suptitle(title + (f", first {count} of {len(scene.sources)} sources" if count < len(scene.sources) else ""))
    return figure, [figure.add_subplot(rows, columns, k + 1, xlabel="time") for k in range(count)]


def draw_lines(axes: Axes, scene: Scene, times: np.ndarray, traces: np.ndarray, peak: float, **style: object) -> None:
    """Traces (time, receiver) one below the other on a common scale, thinned out if there are many."""
    chosen = np.unique(np.linspace(0, traces.shape[1] - 1, min(traces.shape[1], _MOST_LINES)).astype(int))
    axes.plot(times, 0.9 * traces[:, chosen] / peak - np.arange(len(chosen)), **style)  # type: ignore[arg-type]
    axes.set_yticks(-np.arange(len(chosen)), [plain(scene.receivers.names[k]) for k in chosen])


def draw_traces(scene: Scene, traces: np.ndarray) -> Figure:
    figure, panels = source_panels(scene, "Total field")
    times = scene.time.values
    for axes, name, field in zip(panels, scene.source_names, traces, strict=False):
        peak = np.abs(field).max()
        axes.set(title=f"{plain(name)}: peak {peak:.3g}", xlim=(0, times[-1]))
        if field.shape[1] <= _MOST_LINES:
            draw_lines(axes, scene, times, field, peak or 1.0, color="navy", linewidth=1)
        else:
            extent = (0, times[-1], field.shape[1] - 0.5, -0.5)
            image = axes.imshow(field.T, "RdBu_r", aspect="auto", vmin=-peak, vmax=peak, extent=extent)
            axes.set_ylabel("receiver number")
            figure.colorbar(image, ax=axes)
    return figure
