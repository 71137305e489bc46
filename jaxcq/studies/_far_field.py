"""Far-field patterns and target strength at single frequencies, refined until they settle."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from .._support import check, replacing, reporting
from ..io import add_units, as_text, format_steady_scene, units_by_source, versions, write_rows
from ..model import checked_directions
from ..planning import Request, positive_frequencies
from ..scene import PlaneWave, Scene, require_free_space
from ._settling import Echoes, settled_patterns

if TYPE_CHECKING:
    import xarray

_MOST_DIRECTIONS = 20_000
_FILES = "far_field.csv", "target_strength.csv", "far_field.nc", "far_field.png"
# The pattern is a pressure times r^((dimension - 1) / 2), over the signal. That is a pressure for a plane wave,
# and a volume acceleration, per unit length in 2D, for point sources.
_PLANE_WAVE_UNITS = {2: "m^0.5", 3: "m"}
_POINT_SOURCE_UNITS = {2: "kg m^-2.5", 3: "kg m-3"}


@dataclass(frozen=True, eq=False)
class FarField:
    """The far-field patterns that `far_field` computed. The time factor is `exp(2 pi i frequency t)`.

    Attributes:
        scene: The scene that they belong to.
        frequencies: The frequencies, in cycles per unit of time.
        directions: Unit vectors, with the shape (direction, dimension).
        pattern: The complex pattern that `Model.far_field` defines, with the shape (frequency, source, direction).
        backscatter: The pattern straight back towards each plane wave, with the shape (frequency, source). It is NaN
            for other sources.
    """

    scene: Scene
    frequencies: Float[np.ndarray, " frequency"]
    directions: Float[np.ndarray, "direction dimension"]
    pattern: Complex[np.ndarray, "frequency source direction"]
    backscatter: Complex[np.ndarray, "frequency source"]

    @property
    def target_strength(self) -> Float[np.ndarray, "frequency source"]:
        """The level of the echo, `20 log10 |backscatter|`, in dB relative to the scene's unit of length."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(np.abs(self.backscatter))

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `far_field.nc`, `far_field.csv`, `target_strength.csv` and `far_field.png` into a directory.

        If the scene has `units="SI"`, the picture and `far_field.nc` state their units.
        """
        from ..plot import draw_far_field, save_figure

        folder = Path(directory)
        folder.mkdir(parents=True, exist_ok=True)
        names = [as_text(name) for name in self.scene.source_names]
        patterns = (
            [names[source], self.frequencies[frequency], *self.directions[direction], value.real, value.imag]
            for (frequency, source, direction), value in np.ndenumerate(self.pattern)
        )
        echoes = (
            [names[source], self.frequencies[frequency], strength]
            for (frequency, source), strength in np.ndenumerate(self.target_strength)
            if not np.isnan(strength)
        )
        axes = "xyz"[: self.scene.dimension]
        with replacing(*(folder / name for name in _FILES)) as (pattern_table, echo_table, dataset, picture):
            write_rows(pattern_table, ["source", "frequency", *axes, "real", "imaginary"], patterns, names)
            write_rows(echo_table, ["source", "frequency", "target_strength"], echoes, names)
            _dataset(self).to_netcdf(dataset, engine="h5netcdf")
            save_figure(draw_far_field(self), picture)


def far_field(
    scene: Scene,
    frequencies: ArrayLike,
    directions: ArrayLike | int = 360,
    tolerance: float | None = None,
    *,
    progress: bool = False,
) -> FarField:
    """Compute the far-field patterns of all sources, and the target strengths of the plane waves.

    The patterns are those of unit signals, so the scene's signals, receivers and times play no part. The mesh is
    refined until each pattern changes by less than `tolerance` times its peak, and each echo by less than that share
    of itself. So weak scatterers are resolved too.

    Args:
        scene: The regions and the sources.
        frequencies: One frequency or several, in cycles per unit of time.
        directions: Vectors that point to the observers, or a number of evenly spaced angles. In 3D these lie in
            the plane of two axes that is nearest to the first plane wave.
        tolerance: The accuracy wanted. The default is the scene's own.
        progress: Whether to show the progress on the terminal.
    """
    request = Request.steady(scene, tolerance)
    require_free_space(scene)
    values = positive_frequencies(frequencies)
    waves = [k for k, source in enumerate(scene.sources) if isinstance(source, PlaneWave)]
    back = list(-request.layout.emitters[request.layout.is_plane])
    vectors = checked_directions(_circle(directions, scene, back) if np.ndim(directions) == 0 else directions, scene)

    # Each plane wave's own backward direction follows those that were asked for.
    echoes = Echoes(sources=waves, directions=[len(vectors) + k for k in range(len(waves))])
    with reporting(progress):
        patterns = settled_patterns(request, values, np.vstack([vectors, *back]), echoes, progress)
    backscatter = np.full(patterns.shape[:2], np.nan, complex)
    backscatter[:, waves] = patterns[:, echoes.sources, echoes.directions]
    return FarField(
        scene=scene,
        frequencies=values,
        directions=vectors,
        pattern=patterns[..., : len(vectors)],
        backscatter=backscatter,
    )


def _circle(
    count: object, scene: Scene, back: list[Float[np.ndarray, " dimension"]]
) -> Float[np.ndarray, "direction dimension"]:
    """Even angles; in 3D, around the last of the axes along which the first plane wave travels least."""
    number = check.integer("directions", count, 1, _MOST_DIRECTIONS)
    angles = 2 * np.pi * np.arange(number) / number
    axes = list(range(scene.dimension))
    if back:
        most_travelled_first = np.argsort(-np.abs(back[0]), kind="stable")
        axes = sorted(most_travelled_first[:2])
    vectors = np.zeros((number, scene.dimension))
    vectors[:, axes[0]] = np.cos(angles)
    vectors[:, axes[1]] = np.sin(angles)
    return vectors


def _dataset(far: FarField) -> "xarray.Dataset":
    import xarray

    scene = far.scene
    axes = "frequency", "source", "direction"
    data = xarray.Dataset(
        {
            "real": (axes, far.pattern.real),
            "imaginary": (axes, far.pattern.imag),
            "target_strength": (("frequency", "source"), far.target_strength),
            "directions": (("direction", "axis"), far.directions),
        },
        coords={"frequency": far.frequencies, "source": list(scene.source_names)},
        attrs={**versions(), "scene": format_steady_scene(scene)},
    )
    pattern = units_by_source(scene, _PLANE_WAVE_UNITS[scene.dimension], _POINT_SOURCE_UNITS[scene.dimension])
    add_units(data, scene, {"real": pattern, "imaginary": pattern, "target_strength": "dB", "frequency": "Hz"})
    return data
