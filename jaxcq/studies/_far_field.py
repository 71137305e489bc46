"""Far-field patterns and target strength at single frequencies, refined until they settle."""

import csv
import dataclasses
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import AccuracyWarning, PlanError, SceneError, __version__, check, inner, modulus, replacing, stage
from ..io import FORMAT_VERSION, as_text, format_scene
from ..model import Model, checked_directions
from ..planning import Request, plan
from ..scene import TOLERANCES, PlaneWave, Receivers, Ricker, Scene, Time, layout_of, material_values

_STEP = 10.0  # between the tolerances of successive plans
_DEEPEST_NULL = 0.01  # an echo below this share of the pattern's peak is judged against that share


@dataclass(frozen=True, eq=False)
class FarField:
    """What `far_field` returns. `Model.far_field` defines the pattern; the time factor is `exp(2 pi i frequency t)`."""

    scene: Scene
    frequencies: np.ndarray
    directions: np.ndarray  # (direction, dimension) unit vectors
    pattern: np.ndarray  # (frequency, source, direction)
    backscatter: np.ndarray  # (frequency, source): the pattern straight back; NaN unless the source is a plane wave

    @property
    def target_strength(self) -> np.ndarray:
        """`20 log10 |backscatter|`, in dB relative to the scene's unit of length."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(np.abs(self.backscatter))

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `far_field.nc`, `far_field.csv`, `target_strength.csv` and `far_field.png`."""
        import xarray

        from ..plot import draw_far_field, save_figure

        folder, names, axes = Path(directory), self.scene.source_names, ("frequency", "source", "direction")
        folder.mkdir(parents=True, exist_ok=True)
        variables: dict[str, Any] = {
            "real": (axes, self.pattern.real),
            "imaginary": (axes, self.pattern.imag),
            "target_strength": (axes[:2], self.target_strength),
            "directions": (("direction", "axis"), self.directions),
        }
        # A signal that is a Python function cannot be stored, and plays no part here.
        scene = format_scene(_with_signals(self.scene, [Ricker(1.0, 0.0)] * len(names), keep_storable=True))
        attributes = {"format_version": FORMAT_VERSION, "jaxcq_version": __version__, "scene": scene}
        patterns = (
            [as_text(names[k]), self.frequencies[f], *self.directions[j], value.real, value.imag]
            for (f, k, j), value in np.ndenumerate(self.pattern)
        )
        echoes = (
            [as_text(names[k]), self.frequencies[f], x]
            for (f, k), x in np.ndenumerate(self.target_strength)
            if not np.isnan(x)
        )
        headers = [*"xyz"[: self.scene.dimension], "real", "imaginary"], ["target_strength"]
        files = "far_field.csv", "target_strength.csv", "far_field.nc", "far_field.png"
        with replacing(*(folder / name for name in files)) as paths:
            for path, header, rows in zip(paths, headers, (patterns, echoes), strict=False):
                with path.open("w", encoding="utf-8", newline="") as file:
                    csv.writer(file, lineterminator="\n").writerows([["source", "frequency", *header], *rows])
            dataset = xarray.Dataset(variables, {"frequency": self.frequencies, "source": list(names)}, attributes)
            dataset.to_netcdf(paths[2], engine="h5netcdf")
            save_figure(draw_far_field(self), paths[3])


def far_field(
    scene: Scene,
    frequencies: ArrayLike,
    directions: ArrayLike | int = 360,
    tolerance: float | None = None,
    *,
    progress: bool = False,
) -> FarField:
    """The patterns of all sources, for unit signals. The scene's signals, receivers and times play no part.

    `directions` holds vectors, or a number of even angles in the plane of two axes that is nearest to the first plane
    wave. The mesh is refined until each pattern changes by less than `tolerance` times its peak, and each echo by
    less than that share of itself, so weak scatterers are resolved too.
    """
    request = Request.of(scene, tolerance)
    given = check.sequence("frequencies", np.atleast_1d(np.array(frequencies, object)), "numbers")
    values, wanted = np.array([check.positive("frequencies", f) for f in given]), request.tolerance
    if not len(values):
        raise SceneError("'frequencies' is empty; give at least one.")
    waves = [k for k, source in enumerate(scene.sources) if isinstance(source, PlaneWave)]
    back = [-np.array(source.direction) for source in scene.sources if isinstance(source, PlaneWave)]
    vectors = checked_directions(_circle(directions, scene, back) if np.ndim(directions) == 0 else directions, scene)
    everywhere, echo = np.vstack([vectors, *back]), (slice(None), waves, len(vectors) + np.arange(len(waves)))

    found = np.full((len(values), len(scene.sources), len(everywhere)), np.nan, complex)
    change, current, unknowns = np.full(len(values), np.inf), min(_STEP * wanted, TOLERANCES[1]), -1
    while len(pending := np.flatnonzero(change > wanted)):
        quiet = _stand_in(scene, values[pending].max())
        options = {f"{key}_range": (material_values(scene, key),) * 2 for key in ("speed", "density")}
        options["response_frequency"] = values[pending].max()
        try:
            if current < TOLERANCES[0]:
                raise PlanError("No finer plan is possible. Loosen the tolerance.")
            fresh = plan(quiet, current, **options).unknowns
        except PlanError as error:
            if unknowns < 0:
                raise
            state = f"last changed by {change.max():.1g}" if np.isfinite(change.max()) else "could not be checked"
            warnings.warn(
                f"The far field {state}, against a tolerance of {wanted:g}. {error}", AccuracyWarning, stacklevel=2
            )
            break
        if fresh != unknowns:  # the same mesh would prove nothing
            with stage(f"Solving {len(pending)} frequencies with {fresh} unknowns", progress):
                model = Model(quiet, current, **options)  # type: ignore[arg-type]
                new = np.asarray(model.far_field(scene.materials, 2j * np.pi * values[pending], everywhere))
            scale = np.abs(new).max(axis=2, keepdims=True) * np.ones(new.shape) + 1e-300
            scale[echo] = np.maximum(np.abs(new[echo]), _DEEPEST_NULL * scale[echo])
            change[pending] = np.nan_to_num(np.abs(new - found[pending]) / scale, nan=np.inf).max(axis=(1, 2))
            found[pending], unknowns = new, fresh
        if fresh == 0 or None not in (scene.solver.degree, scene.solver.mesh_size):
            break  # there is no mesh, or it is fixed
        current /= _STEP
    backscatter = np.full(found.shape[:2], np.nan, complex)
    backscatter[:, waves] = found[echo]
    return FarField(scene, values, vectors, found[..., : len(vectors)], backscatter)


def _circle(count: Any, scene: Scene, back: list[np.ndarray]) -> np.ndarray:
    angles = 2 * np.pi * np.arange(count := check.integer("directions", count, 1, 20_000)) / count
    flat = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return (
        flat if scene.dimension == 2 else np.insert(flat, 2 - np.abs(back[0][::-1]).argmin() if back else 2, 0, axis=1)
    )


def _with_signals(scene: Scene, signals: list[Any], keep_storable: bool = False, **changes: Any) -> Scene:
    sources = [
        source if keep_storable and source.signal._rate() else dataclasses.replace(source, signal=signal)
        for source, signal in zip(scene.sources, signals, strict=True)
    ]
    return scene.replace(sources=sources, **changes)


def _stand_in(scene: Scene, frequency: float) -> Scene:
    """A scene whose signals and receiver ask nothing more of a plan than this frequency does."""
    layout, slow = layout_of(scene), frequency / 5
    points = np.concatenate([layout.interfaces.outline(), layout.emitters[~layout.is_plane], layout.receivers[:1]])
    size = modulus(points - points[0]).max() + scene.background.speed / frequency
    receiver = points[0] + 3 * size * np.eye(scene.dimension)[0]
    first = np.unique(layout.owner, return_index=True)[1]
    travel = np.where(layout.is_plane, inner(layout.emitters, receiver), modulus(layout.emitters - receiver))
    arrival = (travel / material_values(scene, "speed")[layout.emitter_region] + layout.delays)[first]
    return _with_signals(
        scene,
        [Ricker(slow, 2 / slow - time) for time in arrival],
        receivers=Receivers([receiver]),
        time=Time(4 / slow, 100),
        solver=dataclasses.replace(scene.solver, scheme=None, substeps=None, max_frequency=None),
    )
