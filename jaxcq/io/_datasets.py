"""What the netCDF files of all results share."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from .._support import JaxcqError, __version__
from ..scene import OnPixels, Scene

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
FIELD_MEANINGS = {
    "total": "total field",
    "incident": "field of the source in its own medium alone",
    "scattered": "total minus incident field",
}
ERROR_MEANING = "max |total - finer| / max |finer|, against a finer solve"


class _PixelFields(TypedDict):
    x: np.ndarray
    y: np.ndarray
    slice: tuple[str, float] | None


def versions() -> dict[str, int | str]:
    """The attributes that say what wrote a file."""
    return {"format_version": FORMAT_VERSION, "jaxcq_version": __version__}


def add_receiver_positions(data: "xarray.Dataset", scene: Scene) -> None:
    for axis, values in zip("xyz", np.transpose(scene.receivers.points), strict=False):
        data.coords[f"receiver_{axis}"] = ("receiver", values)


def add_pixels(data: "xarray.Dataset", grid: OnPixels) -> None:
    data.coords.update({"x": grid.x, "y": grid.y})
    if grid.slice is not None:
        axis, level = grid.slice
        data.coords["slice"] = ((), level, {"axis": axis})


def read_pixels(data: "xarray.Dataset") -> _PixelFields:
    plane = (data["slice"].attrs["axis"], float(data["slice"])) if "slice" in data.coords else None
    return _PixelFields(x=data["x"].to_numpy(), y=data["y"].to_numpy(), slice=plane)


def add_units(data: "xarray.Dataset", scene: Scene, si_units: Mapping[str, str]) -> None:
    """If the scene is in SI units. They are spelt as in the CF conventions, where "1" stands for a ratio, a number or
    a name. That is what a variable gets unless `si_units` names it."""
    if scene.units != "SI":
        return
    units = dict.fromkeys(["receiver_x", "receiver_y", "receiver_z", "x", "y", "slice"], "m") | dict(si_units)
    for name, variable in data.variables.items():
        variable.attrs["units"] = units.get(str(name), "1")


@contextlib.contextmanager
def reading(path: str | os.PathLike[str], name: str, content: str, command: str) -> Iterator["xarray.Dataset"]:
    """The dataset in a file, or in the file of that `name` in a directory. What the block misses in it is an error
    that names the `content` which was expected, and the `command` that writes it."""
    import xarray

    file = Path(path) / name if Path(path).is_dir() else Path(path)
    try:
        data = xarray.load_dataset(file, engine="h5netcdf")
        if data.attrs["format_version"] > FORMAT_VERSION:
            raise JaxcqError(f"'{file}' has format version {data.attrs['format_version']}. Upgrade jaxcq to read it.")
        yield data
    except (OSError, KeyError, TypeError, RuntimeError) as error:
        raise JaxcqError(f"Cannot read '{file}' as {content} ({error}). Give a {name} from '{command}'.") from None
