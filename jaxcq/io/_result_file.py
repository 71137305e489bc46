"""The netCDF file of a run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from ..scene import Maps, Scene, Snapshots, SurfaceTraces, record_of
from ._datasets import (
    ERROR_MEANING,
    FIELD_MEANINGS,
    add_pixels,
    add_receiver_positions,
    add_units,
    read_pixels,
    reading,
    versions,
)
from ._scene_file import format_scene, parse_scene

if TYPE_CHECKING:
    import xarray

DATASET_FILE = "result.nc"
_PLAN_PREFIX = "plan_"
_TRACE_AXES = "source", "time", "receiver"
_SURFACE_AXES = {
    "points": ("node", "axis"),
    "triangles": ("triangle", "corner"),
    "regions": ("triangle", "side"),
    "total": ("source", "frame", "node"),
    "flux": ("source", "frame", "node"),
}
_MAP_MEANINGS = {"peak": "largest modulus of the total field", "rms": "root mean square of the total field"}
_SI_UNITS = {
    **dict.fromkeys(["total", "incident", "scattered", "snapshots", "surface_total", *_MAP_MEANINGS], "Pa"),
    **dict.fromkeys(["time", "frame"], "s"),
    "surface_points": "m",
    "surface_flux": "m s-2",  # the normal derivative of the pressure, over the density
}


@dataclass(frozen=True, eq=False)
class Run:
    """What a result file holds."""

    scene: Scene
    total: Float[np.ndarray, "source time receiver"]
    incident: Float[np.ndarray, "source time receiver"]
    estimated_error: Float[np.ndarray, " source"] | None  # from a verified run
    discretisation: Mapping[str, int | str]
    snapshots: Snapshots | None = None
    maps: Maps | None = None
    field: str = "total"

    @property
    def scattered(self) -> Float[np.ndarray, "source time receiver"]:
        """The total field minus the incident one."""
        return self.total - self.incident

    @property
    def times(self) -> Float[np.ndarray, " time"]:
        """The times at which the traces are sampled."""
        return record_of(self.scene).values

    def to_xarray(self) -> "xarray.Dataset":
        """Return the dataset that `result.nc` holds.

        If the scene has `units="SI"`, each variable and coordinate has a `units` attribute.
        """
        import xarray

        scene = self.scene
        data = xarray.Dataset(
            {name: (_TRACE_AXES, getattr(self, name), {"long_name": text}) for name, text in FIELD_MEANINGS.items()},
            coords={"source": list(scene.source_names), "time": self.times, "receiver": list(scene.receivers.names)},
            attrs={
                "title": "jaxcq result",
                **versions(),
                "tolerance": scene.solver.tolerance,
                "field": self.field,
                "scene": format_scene(scene),
                **{_PLAN_PREFIX + key: value for key, value in self.discretisation.items()},
            },
        )
        add_receiver_positions(data, scene)
        if self.estimated_error is not None:
            data["estimated_error"] = ("source", self.estimated_error, {"long_name": ERROR_MEANING})
        if self.snapshots is not None:
            _add_snapshots(data, self.snapshots)
        if self.maps is not None:
            add_pixels(data, self.maps)
            for name, meaning in _MAP_MEANINGS.items():
                data[name] = (("source", "y", "x"), getattr(self.maps, name), {"long_name": meaning})
        add_units(data, scene, _SI_UNITS)
        return data


def read_run(path: str | os.PathLike[str]) -> Run:
    """Read a `result.nc`, given the file or its directory."""
    with reading(path, DATASET_FILE, "a result", "jaxcq run") as data:
        plan = {
            key.removeprefix(_PLAN_PREFIX): np.asarray(value).item()
            for key, value in data.attrs.items()
            if key.startswith(_PLAN_PREFIX)
        }
        return Run(
            scene=parse_scene(data.attrs["scene"]),
            total=data["total"].to_numpy(),
            incident=data["incident"].to_numpy(),
            estimated_error=data["estimated_error"].to_numpy() if "estimated_error" in data else None,
            discretisation=plan,
            snapshots=_read_snapshots(data) if "snapshots" in data else None,
            maps=Maps(**read_pixels(data), **{key: data[key].to_numpy() for key in _MAP_MEANINGS})
            if "peak" in data
            else None,
            field=data.attrs.get("field", "total"),
        )


def _add_snapshots(data: "xarray.Dataset", snapshots: Snapshots) -> None:
    add_pixels(data, snapshots)
    data.coords["frame"] = snapshots.times
    data["snapshots"] = (("source", "frame", "y", "x"), snapshots.total, {"long_name": "total field"})
    if snapshots.surface is not None:
        for key, axes in _SURFACE_AXES.items():
            data[f"surface_{key}"] = (axes, getattr(snapshots.surface, key))


def _read_snapshots(data: "xarray.Dataset") -> Snapshots:
    surface = None
    if "surface_total" in data:
        surface = SurfaceTraces(**{key: data[f"surface_{key}"].to_numpy() for key in _SURFACE_AXES})
    return Snapshots(data["frame"].to_numpy(), total=data["snapshots"].to_numpy(), surface=surface, **read_pixels(data))
