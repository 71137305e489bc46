"""The netCDF file of a run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import JaxcqError, __version__
from ..scene import Scene, Snapshots, SurfaceTraces
from ._scene_file import format_scene, parse_scene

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


@dataclass(frozen=True, eq=False)
class Run:
    """What a result file holds. The fields have the shape (source, time, receiver)."""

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


def read_run(path: str | os.PathLike[str]) -> Run:
    """Read a `result.nc`, given the file or its directory."""
    import xarray

    file = Path(path) / DATASET_FILE if Path(path).is_dir() else Path(path)
    try:
        data = xarray.load_dataset(file, engine="h5netcdf")
        if data.attrs["format_version"] > FORMAT_VERSION:
            raise JaxcqError(f"'{file}' has format version {data.attrs['format_version']}. Upgrade jaxcq to read it.")
        plan = {k.removeprefix(_PLAN_PREFIX): v for k, v in data.attrs.items() if k.startswith(_PLAN_PREFIX)}
        return Run(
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
