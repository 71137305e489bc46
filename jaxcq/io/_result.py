"""The result of a run, and its netCDF file."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import JaxcqError
from .._version import __version__
from ..scene._grid import Snapshots, SurfaceTraces
from ..scene._scene import Scene
from ._atomic import replacing
from ._paraview import paraview_files
from ._scene_file import format_scene, parse_scene
from ._traces import write_traces

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
DATASET_FILE = "result.nc"
_PLAN_PREFIX = "plan_"
_SURFACE_AXES = {
    "points": ("node", "axis"),
    "triangles": ("triangle", "corner"),
    "regions": ("triangle", "side"),
    "total": ("source", "frame", "node"),
    "flux": ("source", "frame", "node"),
}

_Writer = Callable[[Path], object]


@dataclass(frozen=True, eq=False)
class Result:
    """What `simulate` returns. The fields have the shape (source, time, receiver)."""

    scene: Scene
    total: np.ndarray
    incident: np.ndarray
    estimated_error: np.ndarray | None  # (source,), from a verified run
    discretisation: Mapping[str, Any]
    snapshots: Snapshots | None = None

    @property
    def scattered(self) -> np.ndarray:
        return self.total - self.incident

    @property
    def times(self) -> np.ndarray:
        return self.scene.time.values

    def to_xarray(self) -> "xarray.Dataset":
        """The dataset that `result.nc` holds."""
        import xarray

        axes, scene = ("source", "time", "receiver"), self.scene
        variables: dict[str, Any] = {
            "total": (axes, self.total, {"long_name": "total field"}),
            "incident": (axes, self.incident, {"long_name": "field of the source in its own medium alone"}),
            "scattered": (axes, self.scattered, {"long_name": "total minus incident field"}),
        }
        if self.estimated_error is not None:
            meaning = "max |total - finer| / max |finer|, against a finer solve"
            variables["estimated_error"] = ("source", self.estimated_error, {"long_name": meaning})
        coordinates = {
            "source": list(scene.source_names),
            "time": self.times,
            "receiver": list(scene.receivers.names),
            **{
                f"receiver_{'xyz'[k]}": ("receiver", values)
                for k, values in enumerate(np.transpose(scene.receivers.points))
            },
        }
        if self.snapshots is not None:
            variables["snapshots"] = (("source", "frame", "y", "x"), self.snapshots.total, {"long_name": "total field"})
            coordinates |= {"frame": self.snapshots.times, "x": self.snapshots.x, "y": self.snapshots.y}
            if self.snapshots.slice is not None:
                coordinates["slice"] = (), self.snapshots.slice[1], {"axis": self.snapshots.slice[0]}
            for key, own in _SURFACE_AXES.items() if self.snapshots.surface else ():
                variables[f"surface_{key}"] = own, getattr(self.snapshots.surface, key)
        attributes = {
            "title": "jaxcq result",
            "format_version": FORMAT_VERSION,
            "jaxcq_version": __version__,
            "tolerance": scene.solver.tolerance,
            "scene": format_scene(scene),
            **{_PLAN_PREFIX + key: value for key, value in self.discretisation.items()},
        }
        return xarray.Dataset(variables, coordinates, attributes)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `traces.csv`, `result.nc`, pictures and any files for ParaView. Old files stay until all are ready."""
        _write(Path(directory), self._files())

    def _files(self) -> dict[str, _Writer]:
        """What writes each file, by its name in the result's directory."""
        from ..plot._scene import draw_scene
        from ..plot._snapshots import draw_snapshots, save_animation
        from ..plot._style import save_figure
        from ..plot._traces import draw_traces

        scene, snapshots = self.scene, self.snapshots
        files: dict[str, _Writer] = {
            "traces.csv": lambda path: write_traces(path, scene, self.total),
            DATASET_FILE: lambda path: self.to_xarray().to_netcdf(path, engine="h5netcdf"),
            "scene.png": lambda path: save_figure(draw_scene(scene), path),
            "traces.png": lambda path: save_figure(draw_traces(scene, self.total), path),
        }
        if snapshots is not None:
            files["snapshots.png"] = lambda path: save_figure(draw_snapshots(scene, snapshots), path)
            files["snapshots.gif"] = lambda path: save_animation(scene, snapshots, path)
            for name, text in paraview_files(scene, snapshots).items() if snapshots.slice else ():
                files[f"paraview/{name}"] = partial(_write_text, text)
        return files


def _write(folder: Path, files: Mapping[str, _Writer]) -> None:
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    with replacing(*(folder / name for name in files)) as paths:
        for path, write in zip(paths, files.values(), strict=True):
            write(path)


def _write_text(text: Callable[[], str], path: Path) -> None:
    path.write_text(text(), encoding="utf-8")


def save_growing(results: Iterable[Result], folder: Path) -> Iterator[Result]:
    """Save each of a run's ever more complete results as it comes, so that stopping the run loses no finished work."""
    written: set[str] = set()
    for result in results:
        files = {name: write for name, write in result._files().items() if name not in written or name == DATASET_FILE}
        _write(folder, files)
        written |= set(files)
        yield result


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a `result.nc`, given the file or its directory."""
    import xarray

    file = Path(path) / DATASET_FILE if Path(path).is_dir() else Path(path)
    try:
        data = xarray.load_dataset(file, engine="h5netcdf")
        if data.attrs["format_version"] > FORMAT_VERSION:
            raise JaxcqError(f"'{file}' has format version {data.attrs['format_version']}. Upgrade jaxcq to read it.")
        plan = {k.removeprefix(_PLAN_PREFIX): v for k, v in data.attrs.items() if k.startswith(_PLAN_PREFIX)}
        return Result(
            parse_scene(data.attrs["scene"]),
            data["total"].to_numpy(),
            data["incident"].to_numpy(),
            data["estimated_error"].to_numpy() if "estimated_error" in data else None,
            {key: np.asarray(value).item() for key, value in plan.items()},
            _snapshots(data) if "snapshots" in data else None,
        )
    except (OSError, KeyError, TypeError, RuntimeError) as error:
        raise JaxcqError(f"Cannot read '{file}' as a result ({error}). Give a result.nc from 'jaxcq run'.") from None


def _snapshots(data: "xarray.Dataset") -> Snapshots:
    times, x, y, total = (data[key].to_numpy() for key in ("frame", "x", "y", "snapshots"))
    plane = (data["slice"].attrs["axis"], float(data["slice"])) if "slice" in data.coords else None
    surface = (
        SurfaceTraces(*(data[f"surface_{key}"].to_numpy() for key in _SURFACE_AXES))
        if "surface_total" in data
        else None
    )
    return Snapshots(times, x, y, total, plane, surface)
