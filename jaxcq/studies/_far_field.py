"""Far-field patterns and target strength at single frequencies, refined until they settle."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from .._support import SceneError, check, replacing, reporting
from ..io import add_units, as_text, format_steady_scene, units_by_source, versions, write_rows
from ..model import checked_directions
from ..planning import Request, positive_frequencies
from ..scene import PlaneWave, Scene, require_free_space
from ._incidence import Sweep
from ._settling import Observers, settled_patterns

if TYPE_CHECKING:
    import xarray

_Directions = Float[np.ndarray, "direction dimension"]
_Backward = list[Float[np.ndarray, " dimension"]]  # the direction straight back to each plane wave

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
        scene: The scene that they belong to. After a sweep, its sources are the plane waves of that sweep, so each axis
            of sources is one of angles of incidence.
        frequencies: The frequencies, in cycles per unit of time.
        directions: Unit vectors, with the shape (direction, dimension). A sweep has none unless it is bistatic.
        pattern: The complex pattern that `Model.far_field` defines, with the shape (frequency, source, direction).
        backscatter: The pattern straight back towards each plane wave, with the shape (frequency, source). It is NaN
            for other sources.
        incidence: For a sweep, the unit vector along which each wave travels, with the shape (source, dimension).
            Otherwise it is None.
        angles: For a sweep over angles, the angle of each wave in degrees. Otherwise it is None.
    """

    scene: Scene
    frequencies: Float[np.ndarray, " frequency"]
    directions: Float[np.ndarray, "direction dimension"]
    pattern: Complex[np.ndarray, "frequency source direction"]
    backscatter: Complex[np.ndarray, "frequency source"]
    incidence: Float[np.ndarray, "source dimension"] | None = None
    angles: Float[np.ndarray, " source"] | None = None

    @property
    def target_strength(self) -> Float[np.ndarray, "frequency source"]:
        """The level of the echo, `20 log10 |backscatter|`, in dB relative to the scene's unit of length."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(np.abs(self.backscatter))

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `far_field.nc`, `far_field.csv`, `target_strength.csv` and `far_field.png` into a directory.

        If the scene has `units="SI"`, the picture and `far_field.nc` state their units.
        """
        from ..plot import draw_far_field, draw_sweep, save_figure

        folder = Path(directory)
        folder.mkdir(parents=True, exist_ok=True)
        names = [as_text(name) for name in self.scene.source_names]
        axes = list("xyz"[: self.scene.dimension])
        of_sweep = _sweep_columns(self)
        echoes = (
            [names[source], self.frequencies[frequency], *(column[source] for column in of_sweep.values()), strength]
            for (frequency, source), strength in np.ndenumerate(self.target_strength)
            if not np.isnan(strength)
        )
        with replacing(*(folder / name for name in _FILES)) as (pattern_table, echo_table, dataset, picture):
            write_rows(pattern_table, ["source", "frequency", *axes, "real", "imaginary"], _rows(self, names), names)
            write_rows(echo_table, ["source", "frequency", *of_sweep, "target_strength"], echoes, names)
            _dataset(self).to_netcdf(dataset, engine="h5netcdf")
            save_figure(draw_far_field(self) if self.incidence is None else draw_sweep(self), picture)


def far_field(
    scene: Scene,
    frequencies: ArrayLike,
    directions: ArrayLike | int = 360,
    tolerance: float | None = None,
    *,
    incidence: ArrayLike | None = None,
    towards: str | ArrayLike | None = None,
    bistatic: bool = False,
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
            the plane of two axes that is nearest to the first plane wave, or in the plane of a sweep's angles.
        tolerance: The accuracy wanted. The default is the scene's own.
        incidence: Sweep over plane waves, which take the place of the scene's sources and share each factorisation.
            Give angles in degrees, by which the scene's first plane wave is turned, or rows of vectors along which the
            waves travel.
        towards: Where positive angles turn the wave to: an axis such as "z" or "-y", or a vector. By default they turn
            it anticlockwise in 2D, and in 3D towards the axis along which the regions are longest, of those that it
            does not travel along.
        bistatic: Whether a sweep keeps the pattern of each wave. If not, it keeps only the echoes, and the
            `directions` serve to find the patterns' peaks.
        progress: Whether to show the progress on the terminal.
    """
    request = Request.steady(scene, tolerance)
    require_free_space(scene)
    values = positive_frequencies(frequencies)
    sweep = None if incidence is None else Sweep.of(scene, incidence, towards)
    if sweep is not None:
        scene = sweep.applied_to(scene)
        request = Request.steady(scene, tolerance)
    elif towards is not None or bistatic:
        raise SceneError("'towards' and 'bistatic' belong to a sweep. Give its 'incidence' too, or leave them out.")
    back = list(-request.layout.emitters[request.layout.is_plane])
    if np.ndim(directions) == 0:
        directions = _circle(directions, scene, back, sweep)
    vectors = checked_directions(directions, scene)

    kept = len(vectors) if sweep is None or bistatic else 0
    observers = _for_sources(scene, vectors, back) if sweep is None else _for_sweep(vectors, back, kept)
    with reporting(progress):
        patterns = settled_patterns(request, values, observers, progress)
    backscatter = np.full(patterns.shape[:2], np.nan, complex)
    backscatter[:, observers.waves] = patterns[:, observers.waves, observers.echoes]
    return FarField(
        scene=scene,
        frequencies=values,
        directions=vectors[:kept],
        pattern=patterns[..., :kept],
        backscatter=backscatter,
        incidence=None if sweep is None else sweep.directions,
        angles=None if sweep is None else sweep.angles,
    )


def _for_sources(scene: Scene, vectors: _Directions, back: _Backward) -> Observers:
    """All is kept. Each plane wave's own backward direction follows those that were asked for."""
    waves = [k for k, source in enumerate(scene.sources) if isinstance(source, PlaneWave)]
    places = np.arange(len(vectors) + len(back))
    return Observers(np.vstack([vectors, *back]), places[None], waves, places[len(vectors) :].tolist())


def _for_sweep(vectors: _Directions, back: _Backward, kept: int) -> Observers:
    """Each wave keeps so many of the `vectors`, and then its own backward direction."""
    waves = np.arange(len(back))
    places = np.column_stack([np.tile(np.arange(kept), (len(waves), 1)), len(vectors) + waves])
    return Observers(np.vstack([vectors, *back]), places, waves.tolist(), [kept] * len(waves))


def _circle(count: object, scene: Scene, back: _Backward, sweep: Sweep | None) -> _Directions:
    """Even angles: those of a sweep, or in 3D around the last of the axes along which the first wave travels least."""
    number = check.integer("directions", count, 1, _MOST_DIRECTIONS)
    if sweep is not None and sweep.turn is not None:
        return sweep.turn.at(360 * np.arange(number) / number)
    angles = 2 * np.pi * np.arange(number) / number
    axes = list(range(scene.dimension))
    if back:
        most_travelled_first = np.argsort(-np.abs(back[0]), kind="stable")
        axes = sorted(most_travelled_first[:2])
    vectors = np.zeros((number, scene.dimension))
    vectors[:, axes[0]] = np.cos(angles)
    vectors[:, axes[1]] = np.sin(angles)
    return vectors


def _rows(far: FarField, names: list[str]) -> Iterator[list[object]]:
    """Of the patterns, or of the echoes if a sweep kept nothing else."""
    pattern, directions = far.pattern, np.broadcast_to(far.directions, (len(names), *far.directions.shape))
    if far.incidence is not None and not len(far.directions):
        pattern, directions = far.backscatter[..., None], 0.0 - far.incidence[:, None]
    for (frequency, source, direction), value in np.ndenumerate(pattern):
        yield [names[source], far.frequencies[frequency], *directions[source, direction], value.real, value.imag]


def _sweep_columns(far: FarField) -> dict[str, Float[np.ndarray, " source"]]:
    """What tells the waves of a sweep apart."""
    if far.incidence is None:
        return {}
    columns = {f"incidence_{axis}": values for axis, values in zip("xyz", far.incidence.T, strict=False)}
    return columns if far.angles is None else {"angle": far.angles, **columns}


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
    units = {"real": pattern, "imaginary": pattern, "target_strength": "dB", "frequency": "Hz"}
    if far.incidence is not None:
        data.coords.update({name: ("source", values) for name, values in _sweep_columns(far).items()})
        for name, values in (
            ("backscatter_real", far.backscatter.real),
            ("backscatter_imaginary", far.backscatter.imag),
        ):
            data[name], units[name] = (axes[:2], values), pattern
        data = data if len(far.directions) else data.drop_dims("direction")
        data = data if far.angles is None else data.swap_dims(source="angle")
    add_units(data, scene, units | {"angle": "degree"})
    return data
