"""What a fit returns, and its files."""

import csv
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._support import replacing
from ..io import as_text, format_scene
from ..scene import Scene
from ._data import Observed

FORMAT_VERSION = 1
_FILES = "fitted.toml", "fit.json", "history.csv", "materials.png", "misfit.png", "fit.png"
_COLUMNS = "stage", "cutoff", "tolerance", "cost", "relative_residual"


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted scene, and one entry for each unknown in `names`, `values` and `standard_errors`."""

    scene: Scene
    names: tuple[str, ...]
    values: np.ndarray
    standard_errors: np.ndarray  # infinite where the data and the penalties do not determine a value
    correlations: np.ndarray
    undetermined: tuple[str, ...]
    converged: bool
    message: str
    relative_residual: float  # root mean square, over that of the weighted data
    prediction: np.ndarray = field(repr=False)  # in the shape of the data
    history: Sequence[Mapping[str, Any]] = field(repr=False)  # one row for each iteration
    _observed: Observed = field(repr=False)

    def summary(self) -> str:
        """A table of the values with their standard errors, and how the fit ended."""
        width = max(map(len, self.names))
        rows = [
            f"{name:<{width}}  {value:12.7g} +- {error:.2g}"
            + ("  (not determined by the data)" * (name in self.undetermined))
            for name, value, error in zip(self.names, self.values, self.standard_errors, strict=True)
        ]
        return "\n".join([*rows, f"{self.message} The residual is {self.relative_residual:.2g} of the data."])

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `fitted.toml`, `fit.json`, `history.csv` and three pictures. Earlier files stay until all are ready."""
        from ..plot import draw_comparison, draw_history, draw_materials, save_figure

        folder, observed = Path(directory), self._observed
        folder.mkdir(parents=True, exist_ok=True)
        comments = "".join(f"# {line}\n" for line in self.summary().splitlines())
        with replacing(*(folder / name for name in _FILES)) as paths:
            paths[0].write_text(f"{comments}\n{format_scene(self.scene)}", encoding="utf-8")
            paths[1].write_text(json.dumps(self._record(), indent=1, allow_nan=False), encoding="utf-8")
            with paths[2].open("w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                writer.writerow(["iteration", *_COLUMNS, *map(as_text, self.names)])
                writer.writerows(
                    [k, *(row[key] for key in _COLUMNS), *row["values"]] for k, row in enumerate(self.history)
                )
            prediction = self.prediction if observed.in_time else self.prediction.swapaxes(0, 1)
            measured = np.where(observed.weights > 0, observed.values, np.nan)
            save_figure(draw_materials(self.scene), paths[3])
            save_figure(draw_history(self.history), paths[4])
            save_figure(draw_comparison(self.scene, observed.axis, measured, prediction), paths[5])

    def _record(self) -> dict[str, Any]:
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
