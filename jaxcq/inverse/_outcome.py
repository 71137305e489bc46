"""What a fit returns, and its files."""

import csv
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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
_FILES = "fitted.toml", "fit.json", "history.csv", "materials.png", "misfit.png", "fit.png"
_COLUMNS: Final = "stage", "cutoff", "tolerance", "cost", "relative_residual"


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
        """Write `fitted.toml`, `fit.json`, `history.csv` and three pictures. Earlier files stay until all are ready."""
        from ..plot import draw_comparison, draw_history, draw_materials, save_figure

        folder = Path(directory)
        folder.mkdir(parents=True, exist_ok=True)
        comments = "".join(f"# {line}\n" for line in self.summary().splitlines())
        observed = self._observed
        prediction = self.prediction if observed.in_time else self.prediction.swapaxes(0, 1)
        measured = np.where(observed.weights > 0, observed.values, np.nan)
        with replacing(*(folder / name for name in _FILES)) as paths:
            scene_file, record_file, history_file, materials_picture, misfit_picture, fit_picture = paths
            scene_file.write_text(f"{comments}\n{format_scene(self.scene)}", encoding="utf-8")
            record_file.write_text(json.dumps(self._record(), indent=1, allow_nan=False), encoding="utf-8")
            self._write_history(history_file)
            save_figure(draw_materials(self.scene), materials_picture)
            save_figure(draw_history(self.history, self.scene.units), misfit_picture)
            save_figure(draw_comparison(self.scene, observed.axis, measured, prediction), fit_picture)

    def _write_history(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["iteration", *_COLUMNS, *map(as_text, self.names)])
            for number, row in enumerate(self.history):
                writer.writerow([number, *(row[key] for key in _COLUMNS), *row["values"]])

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
