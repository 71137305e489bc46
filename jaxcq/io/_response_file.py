"""The files of a steady state: a table, and a netCDF file that opens again."""

import csv
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Complex, Float, Int

from ..scene import Function, Scene, SteadyMaps, layout_of, signals_of, with_signals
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
from .tables import as_text

if TYPE_CHECKING:
    import xarray

RESPONSE_FILE = "response.nc"
_AXES = "frequency", "source", "receiver"
RESPONSE_HEADINGS = [*_AXES, "real", "imag"]
# A response is a pressure over the signal. That is a pressure for a plane wave or a transducer, and a volume
# acceleration, per unit length in 2D, for point sources.
_POINT_SOURCE_UNITS = {2: "kg m-3", 3: "kg m-4"}


@dataclass(frozen=True, eq=False)
class StoredResponse:
    """What a response file holds."""

    scene: Scene
    frequencies: Float[np.ndarray, " frequency"]
    total: Complex[np.ndarray, "frequency source receiver"]
    incident: Complex[np.ndarray, "frequency source receiver"]
    unknowns: Int[np.ndarray, " frequency"]
    estimated_error: Float[np.ndarray, "frequency source"] | None = None
    maps: SteadyMaps | None = None

    @property
    def scattered(self) -> Complex[np.ndarray, "frequency source receiver"]:
        """The total field minus the incident one."""
        return self.total - self.incident

    def to_xarray(self) -> "xarray.Dataset":
        """Return the dataset that `response.nc` holds. NetCDF has no complex numbers, so each field has two parts.

        If the scene has `units="SI"`, each variable and coordinate has a `units` attribute.
        """
        import xarray

        scene = self.scene
        data = xarray.Dataset(
            coords={
                "frequency": self.frequencies,
                "source": list(scene.source_names),
                "receiver": list(scene.receivers.names),
            },
            attrs={
                "title": "jaxcq steady state",
                **versions(),
                "tolerance": scene.solver.tolerance,
                "time_factor": "exp(2 pi i frequency t)",
                "scene": format_steady_scene(scene),
            },
        )
        units = {"frequency": "Hz"}
        for field, meaning in FIELD_MEANINGS.items():
            for part in ("real", "imag"):
                data[f"{field}_{part}"] = (_AXES, getattr(getattr(self, field), part), {"long_name": meaning})
                units[f"{field}_{part}"] = units_by_source(scene, "1", _POINT_SOURCE_UNITS[scene.dimension])
        add_receiver_positions(data, scene)
        data["unknowns"] = ("frequency", self.unknowns)
        if self.estimated_error is not None:
            data["estimated_error"] = (_AXES[:2], self.estimated_error, {"long_name": ERROR_MEANING})
        if self.maps is not None:
            add_pixels(data, self.maps)
            for part in ("real", "imag"):
                values = getattr(self.maps.total, part)
                data[f"map_{part}"] = ((*_AXES[:2], "y", "x"), values, {"long_name": FIELD_MEANINGS["total"]})
                units[f"map_{part}"] = units["total_real"]
        add_units(data, scene, units)
        return data


def read_response(path: str | os.PathLike[str]) -> StoredResponse:
    """Read a `response.nc`, given the file or its directory."""
    with reading(path, RESPONSE_FILE, "a steady state", "jaxcq harmonic") as data:

        def joined(name: str) -> Complex[np.ndarray, "..."]:
            return np.asarray(data[f"{name}_real"].to_numpy() + 1j * data[f"{name}_imag"].to_numpy())

        return StoredResponse(
            scene=parse_scene(data.attrs["scene"]),
            frequencies=data["frequency"].to_numpy(),
            total=joined("total"),
            incident=joined("incident"),
            unknowns=data["unknowns"].to_numpy(),
            estimated_error=data["estimated_error"].to_numpy() if "estimated_error" in data else None,
            maps=SteadyMaps(total=joined("map"), **read_pixels(data)) if "map_real" in data else None,
        )


def write_response(path: Path, response: StoredResponse) -> None:
    """The total field, with a row for each frequency, source and receiver."""
    scene = response.scene
    sources, receivers = (list(map(as_text, names)) for names in (scene.source_names, scene.receivers.names))
    rows = (
        [response.frequencies[frequency], sources[source], receivers[receiver], value.real, value.imag]
        for (frequency, source, receiver), value in np.ndenumerate(response.total)
    )
    write_rows(path, RESPONSE_HEADINGS, rows, names=[*sources, *receivers])


def write_rows(path: Path, header: list[str], rows: Iterable[Sequence[object]], names: Iterable[str]) -> None:
    """A CSV file whose rows hold these `names` of the user's."""
    # A spreadsheet that parts cells at semicolons must not find a formula behind one.
    needs_quotes = any(";" in name or name != name.strip() for name in names)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(header) + "\n")
        writer = csv.writer(
            file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if needs_quotes else csv.QUOTE_MINIMAL
        )
        writer.writerows(rows)


def format_steady_scene(scene: Scene) -> str:
    """A signal that is a Python function cannot be stored. It plays no part in a steady state, so it is left out."""
    if any(isinstance(signal, Function) for source in scene.sources for signal in signals_of(source)):
        scene = scene.replace(sources=[with_signals(source, [None]) for source in scene.sources])
    return format_scene(scene)


def units_by_source(scene: Scene, of_waves: str, of_points: str) -> str:
    """The unit of something that has one for point sources, and another for sources whose signal is a pressure."""
    layout = layout_of(scene)
    if not layout.is_point.any():
        return of_waves
    waves = "plane waves and transducers" if layout.emitter_shapes else "plane waves"
    return of_points if layout.is_point.all() else f"{of_waves} for {waves}, {of_points} for other sources"
