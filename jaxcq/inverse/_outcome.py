"""What a fit returns, and its files."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Final

import numpy as np
from jaxtyping import Float, Inexact

from .._support import replacing
from ..io import as_text, format_scene
from ..scene import Scene
from ._checkpoint import Iteration
from ._data import Observed
from ._estimates import FittedOutline, FittedWavelets

FORMAT_VERSION = 1
_COLUMNS: Final = "stage", "cutoff", "tolerance", "cost", "relative_residual"

Row = Sequence[object]


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`.

    Attributes:
        scene: The scene with the fitted values.
        names: What each unknown is, such as "speed of core". The next three attributes follow this order.
        values: The fitted values, in the scene's units.
        standard_errors: One standard deviation of each value, estimated from the residual. It is infinite where
            neither the data nor the penalties determine the value.
        correlations: The correlation between the errors of each two values.
        undetermined: The names of the values that the data alone leave open.
        converged: Whether the last stage converged.
        message: How the fit ended, and what might help if it ended badly.
        relative_residual: The root mean square of the weighted residual, over that of the weighted data.
        prediction: What the fitted scene predicts, in the shape of the data.
        history: A dictionary for each iteration, with its "stage", "cutoff", "tolerance", "cost",
            "relative_residual" and "values".
        outlines: The outline of each region that has moved, by its name, with its error bars.
        wavelets: The sources' signals, if they were fitted.
    """

    scene: Scene
    names: tuple[str, ...]
    values: Float[np.ndarray, " unknown"]
    standard_errors: Float[np.ndarray, " unknown"]
    correlations: Float[np.ndarray, "unknown unknown"]
    undetermined: tuple[str, ...]
    converged: bool
    message: str
    relative_residual: float
    prediction: Inexact[np.ndarray, "_ _ receiver"] = field(repr=False)
    history: Sequence[Iteration] = field(repr=False)
    _observed: Observed = field(repr=False)
    outlines: Mapping[str, FittedOutline] = field(default_factory=dict, repr=False)
    wavelets: FittedWavelets | None = field(default=None, repr=False)

    def summary(self) -> str:
        """Return a table of the values with their standard errors, and a line on how the fit ended."""
        width = max(map(len, self.names), default=0)
        lines = []
        for name, value, error in zip(self.names, self.values, self.standard_errors, strict=True):
            remark = "  (not determined by the data)" if name in self.undetermined else ""
            lines.append(f"{name:<{width}}  {value:12.7g} +- {error:.2g}{remark}")
        for name, outline in self.outlines.items():
            errors = outline.standard_errors
            lines.append(f"outline of {name}: +- {np.median(errors):.2g} as a rule, and +- {errors.max():.2g} at most")
        return "\n".join([*lines, f"{self.message} The residual is {self.relative_residual:.2g} of the data."])

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `fitted.toml`, `fit.json`, `history.csv` and three pictures. Earlier files stay until all are ready.

        Outlines and wavelets, if there are any, each get a further table and picture.
        """
        from ..plot import draw_comparison, draw_history, draw_materials, draw_outlines, draw_wavelets, save_figure

        scene, observed, wavelets = self.scene, self._observed, self.wavelets
        comments = "".join(f"# {line}\n" for line in self.summary().splitlines())
        prediction = self.prediction if observed.in_time else self.prediction.swapaxes(0, 1)
        measured = np.where(observed.weights > 0, observed.values, np.nan)
        texts = {
            "fitted.toml": f"{comments}\n{format_scene(scene)}",
            "fit.json": json.dumps(self._record(), indent=1, allow_nan=False),
            "history.csv": _table(self._history_rows()),
        }
        figures = {
            "materials.png": draw_materials(scene),
            "misfit.png": draw_history(self.history, scene.units),
            "fit.png": draw_comparison(scene, observed.axis, measured, prediction),
        }
        if self.outlines:
            texts["outlines.csv"] = _table(self._outline_rows())
            figures["outlines.png"] = draw_outlines(scene, [astuple(own) for own in self.outlines.values()])
        if wavelets is not None:
            texts["wavelets.csv"] = _table(_wavelet_rows(wavelets, scene.source_names))
            figures["wavelets.png"] = draw_wavelets(scene, *astuple(wavelets))

        folder = Path(directory)
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(*(folder / name for name in (*texts, *figures))) as paths:
            for path, text in zip(paths, texts.values(), strict=False):
                path.write_text(text, encoding="utf-8", newline="")
            for path, figure in zip(paths[len(texts) :], figures.values(), strict=True):
                save_figure(figure, path)

    def _history_rows(self) -> Iterator[Row]:
        yield ["iteration", *_COLUMNS, *map(as_text, self.names)]
        for number, row in enumerate(self.history):
            yield [number, *(row[key] for key in _COLUMNS), *row["values"]]

    def _outline_rows(self) -> Iterator[Row]:
        axes = "xyz"[: self.scene.dimension]
        yield ["region", *axes, *(f"normal_{axis}" for axis in axes), "standard_error"]
        for name, outline in self.outlines.items():
            yield from ([as_text(name), *row] for row in np.column_stack(astuple(outline)).tolist())

    def _record(self) -> dict[str, object]:
        return {
            "format_version": FORMAT_VERSION,
            "converged": self.converged,
            "message": self.message,
            "relative_residual": self.relative_residual,
            "names": self.names,
            "values": self.values.tolist(),
            "standard_errors": [error if np.isfinite(error) else None for error in self.standard_errors.tolist()],
            "correlations": self.correlations.tolist(),
            "undetermined": self.undetermined,
            "history": self.history,
        }


def _wavelet_rows(wavelets: FittedWavelets, sources: Sequence[str]) -> Iterator[Row]:
    if np.iscomplexobj(wavelets.values):
        yield ["frequency", "source", "real", "imag", "standard_error"]
        for (source, k), value in np.ndenumerate(wavelets.values):
            yield [
                wavelets.axis[k],
                as_text(sources[source]),
                value.real,
                value.imag,
                wavelets.standard_errors[source, k],
            ]
    else:
        yield ["time", *map(as_text, sources), *(f"standard error of {name}" for name in sources)]
        yield from np.vstack([wavelets.axis, wavelets.values, wavelets.standard_errors]).T.tolist()


def _table(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
