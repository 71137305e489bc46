"""The result of a simulation, and the directory of files that it writes."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .._support import replacing
from ..io import DATASET_FILE, Run, paraview_files, paraview_maps, read_run, write_traces

_MAPS_FOR_PARAVIEW = "paraview/maps.vtu"
Writer = Callable[[Path], object]


@dataclass(frozen=True, eq=False)
class Result(Run):
    """The traces that `simulate` computed, with the scene that they belong to.

    Attributes:
        scene: The scene as it was run. A signal that was a Python function is replaced by its samples.
        total: The field at the receivers, with the shape (source, time, receiver).
        incident: The field that each source would make in its own medium alone, with the same shape.
        scattered: The total field minus the incident one.
        times: The times at which the traces are sampled.
        estimated_error: For a verified run, each source's error as a share of its peak. Otherwise it is None.
        discretisation: The numbers of elements, unknowns, substeps and frequency solves, and the time scheme.
        snapshots: The field on a grid of pixels, if it was asked for.
        maps: Its peak and its root mean square there, likewise.
        field: The one that the tolerance is relative to, and that `traces.csv` holds: "total" or "scattered".
    """

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `traces.csv`, `result.nc`, `scene.png` and `traces.png` into a directory, which is made if need be.

        Maps add `maps.png`, and snapshots `snapshots.png` and `snapshots.gif`. In 3D both add files for ParaView. Files
        from an earlier run are replaced only when all the new ones are ready.
        """
        write_files(Path(directory), self._files())

    def _files(self) -> dict[str, Writer]:
        """What writes each file, by its name in the result's directory."""
        from ..plot import draw_maps, draw_scene, draw_snapshots, draw_traces, save_animation, save_figure

        scene = self.scene
        snapshots = self.snapshots
        files: dict[str, Writer] = {
            "traces.csv": lambda path: write_traces(path, scene, getattr(self, self.field)),
            DATASET_FILE: lambda path: self.to_xarray().to_netcdf(path, engine="h5netcdf"),
            "scene.png": lambda path: save_figure(draw_scene(scene), path),
            "traces.png": lambda path: save_figure(draw_traces(scene, self.total, self.incident), path),
        }
        if snapshots is not None:
            files["snapshots.png"] = lambda path: save_figure(draw_snapshots(scene, snapshots), path)
            files["snapshots.gif"] = lambda path: save_animation(scene, snapshots, path)
        if snapshots is not None and snapshots.slice is not None:
            for name, text in paraview_files(scene, snapshots).items():
                files[f"paraview/{name}"] = partial(write_text, text)
        if (maps := self.maps) is not None:
            files["maps.png"] = lambda path: save_figure(draw_maps(scene, maps), path)
            if maps.slice is not None:
                files[_MAPS_FOR_PARAVIEW] = partial(write_text, partial(paraview_maps, scene, maps))
        return files


def write_files(folder: Path, files: Mapping[str, Writer]) -> None:
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    with replacing(*(folder / name for name in files)) as paths:
        for path, write in zip(paths, files.values(), strict=True):
            write(path)


def write_text(text: Callable[[], str], path: Path) -> None:
    path.write_text(text(), encoding="utf-8")


def save_growing(results: Iterable[Result], folder: Path) -> Iterator[Result]:
    """Save each of a run's ever more complete results as it comes, so that stopping the run loses no finished work."""
    written: set[str] = set()
    for result in results:
        files = {name: write for name, write in result._files().items() if name not in written or name == DATASET_FILE}
        write_files(folder, files)
        written |= set(files)
        yield result


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read back a saved result, given its `result.nc` or the directory that holds that file."""
    return Result(**vars(read_run(path)))
