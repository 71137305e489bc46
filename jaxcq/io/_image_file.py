"""The netCDF file of an image of scatterers."""

from pathlib import Path

from ..scene import Pixels, Scene
from ._datasets import add_pixels, add_receiver_positions, add_units, versions
from ._response_file import format_steady_scene

# What each array means, and the power of an inclusion's area or volume by which it is divided
_ARRAYS = {
    "strength": ("envelope of the misfit's derivative, over the root of the illumination", 0),
    "polarity": ("-by_compressibility / sqrt(illumination)", 0),
    "by_compressibility": ("derivative of the misfit by a relative change of 1 / (density speed^2)", 1),
    "by_density": ("derivative of the misfit by a relative change of 1 / density", 1),
    "illumination": ("Gauss-Newton second derivative by that change of compressibility", 2),
}


def write_image(path: Path, scene: Scene, pixels: Pixels, image: object) -> None:
    """The `image` has an attribute for each array."""
    import xarray

    attributes = {"title": "jaxcq image", **versions(), "tolerance": scene.solver.tolerance}
    data = xarray.Dataset(
        {name: (("y", "x"), getattr(image, name), {"long_name": meaning}) for name, (meaning, _) in _ARRAYS.items()},
        coords={"receiver": list(scene.receivers.names)},
        attrs=attributes | {"scene": format_steady_scene(scene)},
    )
    add_pixels(data, pixels)
    add_receiver_positions(data, scene)
    add_units(data, scene, {name: f"m-{power * scene.dimension}" for name, (_, power) in _ARRAYS.items() if power})
    data.to_netcdf(path, engine="h5netcdf")
