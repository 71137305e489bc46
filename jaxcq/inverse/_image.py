"""An image of where the scatterers are that a scene lacks."""

import dataclasses
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jaxtyping import Float, Inexact

from .._support import AccuracyWarning, SceneError, replacing, reporting
from ..io import write_image
from ..planning import Request
from ..scene import Grid, Pixels, Scene
from ..solve import Budget, Need
from ._data import FrequencyData, Observed, TimeData
from ._topological import Correlations, correlations
from ._window import pixels_for

_PIXEL_BYTES = 200.0  # of its point, its results and their copies
_WIDEST_PIXEL = 0.5  # wavelengths; a small scatterer's spot is about as wide


@dataclass(frozen=True, eq=False)
class Image:
    """What `image` found. The arrays have the shape (y, x).

    All are zero where no inclusion can be put: inside a wall, on an interface, and on a point source or receiver.
    The misfit is half the square of `Fit.relative_residual`.

    Attributes:
        scene: The scene that it belongs to.
        x: The pixels' first coordinates.
        y: Their second coordinates.
        slice: In 3D, the axis across the picture and its value; `x` and `y` are then the other two axes. Else None.
        strength: Where the scatterers are. It is about 1 where one small scatterer would explain all of the data, and
            0 where it would explain nothing. It is an envelope, so it has no sign and few fringes.
        by_compressibility: The derivative of the misfit by a relative change of `1 / (density speed^2)` in a small
            inclusion, for each unit of its area or volume.
        by_density: The same by a relative change of `1 / density`.
        illumination: How loud such a change of compressibility is: the Gauss-Newton second derivative of the misfit,
            from the direct waves alone.
    """

    scene: Scene
    x: Float[np.ndarray, " x"]
    y: Float[np.ndarray, " y"]
    slice: tuple[str, float] | None
    strength: Float[np.ndarray, "y x"]
    by_compressibility: Float[np.ndarray, "y x"]
    by_density: Float[np.ndarray, "y x"]
    illumination: Float[np.ndarray, "y x"]

    @property
    def polarity(self) -> Float[np.ndarray, "y x"]:
        """`-by_compressibility / sqrt(illumination)`: positive where the data ask for a softer or slower medium."""
        return _normalised(-self.by_compressibility, self.illumination)

    @property
    def peak(self) -> tuple[float, ...]:
        """The point with the largest `strength`, with all of the scene's coordinates."""
        return tuple(self._pixels.points()[self.strength.argmax()].tolist())

    @property
    def _pixels(self) -> Pixels:
        return Pixels(self.x, self.y, self.slice)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `image.nc` and `image.png` into a directory. Earlier files stay until both are ready."""
        from ..plot import draw_image, save_figure

        folder = Path(directory)
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / "image.nc", folder / "image.png") as (dataset, picture):
            write_image(dataset, self.scene, self._pixels, self)
            save_figure(draw_image(self.scene, self._pixels, self.strength, self.polarity), picture)


def image(
    scene: Scene,
    data: TimeData | FrequencyData,
    grid: Grid | None = None,
    *,
    tolerance: float | None = None,
    progress: bool = False,
) -> Image:
    """Show where the scatterers are that the data hold and the scene lacks.

    At each pixel it finds how a small inclusion would change the misfit: the topological derivative. That takes one
    sweep over the frequencies there and back, and no solve at all if the scene has no regions.

    Args:
        scene: The background, the sources, the receivers, and any regions that are known.
        data: The measurements, in time or in frequency, of the total or the scattered field.
        grid: The pixels. Unless it has corners, the window holds the known regions and what the probes surround, or
            for a flat array what lies in front of it, as deep as the record reaches.
        tolerance: That of the predicted data, relative to the total field. The default is the scene's.
        progress: Whether to report on standard error.
    """
    request = Request.steady(scene, tolerance)
    scene = scene.replace(solver=dataclasses.replace(scene.solver, tolerance=request.tolerance))
    if not isinstance(grid, Grid | None):
        raise SceneError(f"'grid' is {grid!r}; give a Grid, such as Grid(pixels=100), or leave it out.")
    observed = Observed.of(data, scene)
    pixels = pixels_for(scene, observed, grid or Grid())
    need = Need(host=_PIXEL_BYTES * len(pixels.x) * len(pixels.y))
    Budget.find(scene.solver.memory_limit, request.devices).admit(need, "the image", "Ask for fewer pixels.")
    with reporting(progress):
        found = correlations(scene, observed, pixels.points(), request.tolerance, None, progress)
    _warn_of_coarse_pixels(pixels, found)
    strength = _normalised(np.abs(found.analytic), found.illumination).max(axis=0)
    arrays = np.stack([strength, *found.analytic.real, found.illumination[0]]).reshape(4, len(pixels.y), len(pixels.x))
    return Image(scene, pixels.x, pixels.y, pixels.slice, *arrays)


def _normalised(derivative: Inexact[np.ndarray, "*shape"], illumination: Float[np.ndarray, "*shape"]) -> np.ndarray:
    return np.divide(derivative, np.sqrt(illumination), out=np.zeros_like(derivative), where=illumination > 0)


def _warn_of_coarse_pixels(pixels: Pixels, found: Correlations) -> None:
    wavelengths = max(pixels.x[1] - pixels.x[0], pixels.y[1] - pixels.y[0]) / found.wavelength
    if wavelengths > _WIDEST_PIXEL:
        message = (
            f"The pixels are {wavelengths:.2g} wavelengths apart, so a small scatterer may fall between them. "
            "Ask for more pixels, or for a smaller window."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)
