"""Far-field patterns and target strength at single frequencies, refined until they settle."""

import csv
import dataclasses
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from .._support import AccuracyWarning, PlanError, SceneError, __version__, check, inner, modulus, replacing, stage
from ..io import FORMAT_VERSION, as_text, format_scene
from ..model import Model, checked_directions
from ..planning import Request, plan
from ..scene import TOLERANCES, PlaneWave, Receivers, Ricker, Scene, Time, layout_of, material_values

if TYPE_CHECKING:
    import xarray

_STEP = 10.0  # between the tolerances of successive plans
_DEEPEST_NULL = 0.01  # an echo below this share of the pattern's peak is judged against that share
_MOST_DIRECTIONS = 20_000
_SLOWER = 5  # the stand-in signals are this much slower than the frequency, so that they do not set the mesh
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
            _write_table(pattern_table, ["source", "frequency", *axes, "real", "imaginary"], patterns)
            _write_table(echo_table, ["source", "frequency", "target_strength"], echoes)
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
    wanted = Request.of(scene, tolerance).tolerance
    given = check.sequence("frequencies", np.atleast_1d(np.array(frequencies, object)), "numbers")
    values = np.array([check.positive("frequencies", frequency) for frequency in given])
    if not len(values):
        raise SceneError("'frequencies' is empty; give at least one.")
    waves = [k for k, source in enumerate(scene.sources) if isinstance(source, PlaneWave)]
    back = [-np.array(source.direction) for source in scene.sources if isinstance(source, PlaneWave)]
    vectors = checked_directions(_circle(directions, scene, back) if np.ndim(directions) == 0 else directions, scene)

    # Each plane wave's own backward direction follows those that were asked for.
    echoes = _Echoes(sources=waves, directions=[len(vectors) + k for k in range(len(waves))])
    patterns = _settled_patterns(scene, values, np.vstack([vectors, *back]), echoes, wanted, progress)
    backscatter = np.full(patterns.shape[:2], np.nan, complex)
    backscatter[:, waves] = patterns[:, echoes.sources, echoes.directions]
    return FarField(
        scene=scene,
        frequencies=values,
        directions=vectors,
        pattern=patterns[..., : len(vectors)],
        backscatter=backscatter,
    )


@dataclass(frozen=True)
class _Echoes:
    """The pairs of a plane wave and its backward direction."""

    sources: list[int]
    directions: list[int]


class _PlanOptions(TypedDict):
    speed_range: tuple[Float[np.ndarray, " region"], Float[np.ndarray, " region"]]
    density_range: tuple[Float[np.ndarray, " region"], Float[np.ndarray, " region"]]
    response_frequency: float


def _settled_patterns(
    scene: Scene,
    frequencies: Float[np.ndarray, " frequency"],
    directions: Float[np.ndarray, "direction dimension"],
    echoes: _Echoes,
    wanted: float,
    progress: bool,
) -> Complex[np.ndarray, "frequency source direction"]:
    """Solve with ever finer plans, each time at those frequencies whose patterns still changed by more than wanted."""
    patterns = np.full((len(frequencies), len(scene.sources), len(directions)), np.nan, complex)
    change = np.full(len(frequencies), np.inf)
    finest, loosest = TOLERANCES
    tolerance = min(_STEP * wanted, loosest)
    solved_unknowns = None
    speeds = material_values(scene, "speed")
    densities = material_values(scene, "density")
    is_mesh_fixed = scene.solver.degree is not None and scene.solver.mesh_size is not None

    while np.any(change > wanted):
        pending = np.flatnonzero(change > wanted)
        highest = frequencies[pending].max()
        stand_in = _stand_in(scene, highest)
        options = _PlanOptions(
            speed_range=(speeds, speeds), density_range=(densities, densities), response_frequency=highest
        )
        try:
            if tolerance < finest:
                raise PlanError("No finer plan is possible. Loosen the tolerance.")
            unknowns = plan(stand_in, tolerance, **options).unknowns
        except PlanError as error:
            if solved_unknowns is None:
                raise
            state = f"last changed by {change.max():.1g}" if np.isfinite(change.max()) else "could not be checked"
            message = f"The far field {state}, against a tolerance of {wanted:g}. {error}"
            warnings.warn(message, AccuracyWarning, stacklevel=3)
            break
        if unknowns != solved_unknowns:  # the same mesh would prove nothing
            with stage(f"Solving {len(pending)} frequencies with {unknowns} unknowns", progress):
                model = Model(stand_in, tolerance, **options)
                finer = np.asarray(model.far_field(scene.materials, 2j * np.pi * frequencies[pending], directions))
            change[pending] = _relative_change(patterns[pending], finer, echoes)
            patterns[pending] = finer
            solved_unknowns = unknowns
        if unknowns == 0 or is_mesh_fixed:
            break
        tolerance /= _STEP
    return patterns


def _relative_change(
    earlier: Complex[np.ndarray, "frequency source direction"],
    finer: Complex[np.ndarray, "frequency source direction"],
    echoes: _Echoes,
) -> Float[np.ndarray, " frequency"]:
    """The largest `|finer - earlier| / scale`, where the scale is the pattern's peak, or for an echo its own size.

    It is infinite where there is no earlier pattern.
    """
    peaks = np.abs(finer).max(axis=2, keepdims=True)
    scale = np.broadcast_to(peaks, finer.shape) + 1e-300
    at_echoes = np.s_[:, echoes.sources, echoes.directions]
    scale[at_echoes] = np.maximum(np.abs(finer[at_echoes]), _DEEPEST_NULL * scale[at_echoes])
    return np.nan_to_num(np.abs(finer - earlier) / scale, nan=np.inf).max(axis=(1, 2))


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


def _stand_in(scene: Scene, frequency: float) -> Scene:
    """A scene whose signals and receiver ask nothing more of a plan than this frequency does.

    Its one receiver lies well outside everything, and a slow pulse from each source passes it in mid-record.
    """
    layout = layout_of(scene)
    points = np.concatenate([layout.interfaces.outline(), layout.emitters[~layout.is_plane], layout.receivers[:1]])
    size = modulus(points - points[0]).max() + scene.background.speed / frequency
    receiver = points[0] + 3 * size * np.eye(scene.dimension)[0]

    paths = np.where(layout.is_plane, inner(layout.emitters, receiver), modulus(layout.emitters - receiver))
    arrivals = paths / material_values(scene, "speed")[layout.emitter_region] + layout.delays
    first_emitters = np.unique(layout.owner, return_index=True)[1]
    slow = frequency / _SLOWER
    sources = [
        dataclasses.replace(source, signal=Ricker(slow, 2 / slow - arrival))
        for source, arrival in zip(scene.sources, arrivals[first_emitters], strict=True)
    ]
    return scene.replace(
        sources=sources,
        receivers=Receivers([receiver]),
        time=Time(4 / slow, 100),
        solver=dataclasses.replace(scene.solver, scheme=None, substeps=None, max_frequency=None),
    )


def _write_table(path: Path, header: list[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def _dataset(far: FarField) -> "xarray.Dataset":
    import xarray

    scene = far.scene
    # A signal that is a Python function cannot be stored, and plays no part here.
    storable = [
        source if source.signal._rate() else dataclasses.replace(source, signal=Ricker(1.0, 0.0))
        for source in scene.sources
    ]
    axes = "frequency", "source", "direction"
    data = xarray.Dataset(
        {
            "real": (axes, far.pattern.real),
            "imaginary": (axes, far.pattern.imag),
            "target_strength": (("frequency", "source"), far.target_strength),
            "directions": (("direction", "axis"), far.directions),
        },
        coords={"frequency": far.frequencies, "source": list(scene.source_names)},
        attrs={
            "format_version": FORMAT_VERSION,
            "jaxcq_version": __version__,
            "scene": format_scene(scene.replace(sources=storable)),
        },
    )
    if scene.units == "SI":
        pattern = _pattern_units(scene)
        units = {"real": pattern, "imaginary": pattern, "target_strength": "dB", "frequency": "Hz"}
        for name, variable in data.variables.items():
            variable.attrs["units"] = units.get(str(name), "1")
    return data


def _pattern_units(scene: Scene) -> str:
    of_waves = _PLANE_WAVE_UNITS[scene.dimension]
    of_points = _POINT_SOURCE_UNITS[scene.dimension]
    is_plane = layout_of(scene).is_plane
    if is_plane.all():
        return of_waves
    return f"{of_waves} for plane waves, {of_points} for other sources" if is_plane.any() else of_points
