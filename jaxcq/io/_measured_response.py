"""A steady state as data for a fit: a `response.nc`, or a table that is laid out like `response.csv`."""

import contextlib
import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from .._support import MOST_FILE_BYTES, DataError
from ..scene import Scene
from ._response_file import RESPONSE_FILE, RESPONSE_HEADINGS, read_response
from ._result_file import DATASET_FILE

_LONGEST_HEADER = 200  # bytes
_MOST_VALUES = MOST_FILE_BYTES // 16  # frequencies times sources times receivers


class _Sample(NamedTuple):
    frequency: float
    source: str
    receiver: str
    value: complex


def holds_a_response(path: Path) -> bool:
    """Rather than traces. A directory with both counts as traces, and so does whatever cannot be read."""
    if path.is_dir():
        return (path / RESPONSE_FILE).exists() and not (path / DATASET_FILE).exists()
    with contextlib.suppress(OSError, ValueError):
        if not path.is_file():
            return False
        if path.suffix.lower() == ".nc":
            import xarray

            with xarray.open_dataset(path, engine="h5netcdf") as data:
                return "total_real" in data
        with path.open("rb") as file:
            header = file.readline(_LONGEST_HEADER).decode("utf-8-sig")
        return [heading.strip().strip('"').lower() for heading in header.split(",")] == RESPONSE_HEADINGS
    return False


def read_measured_response(
    path: Path, scene: Scene, field: str
) -> tuple[Float[np.ndarray, " frequency"], Complex[np.ndarray, "frequency source receiver"]]:
    """Sources and receivers are matched by name, and what the file lacks is NaN. A `response.nc` gives this `field`."""
    is_dataset = path.is_dir() or path.suffix.lower() == ".nc"
    samples = list(_from_dataset(path, field) if is_dataset else _from_table(path))
    frequencies, rows = np.unique([sample.frequency for sample in samples], return_inverse=True)
    sources = _places(path, "source", [sample.source for sample in samples], scene.source_names)
    receivers = _places(path, "receiver", [sample.receiver for sample in samples], scene.receivers.names)
    if len(frequencies) * len(scene.sources) * len(scene.receivers.names) > _MOST_VALUES:
        raise DataError(f"{path} has {len(frequencies):,} frequencies, too many for this scene. Keep fewer of them.")

    values = np.full((len(frequencies), len(scene.sources), len(scene.receivers.names)), np.nan, complex)
    for sample, place in zip(samples, zip(rows, sources, receivers, strict=True), strict=True):
        if not np.isnan(values[place]) and values[place] != sample.value:
            raise DataError(
                f"{path} has two values for source '{sample.source}' and receiver '{sample.receiver}' at the frequency "
                f"{sample.frequency:g}. Keep one of them, or their mean."
            )
        values[place] = sample.value
    return frequencies, values


def _places(path: Path, role: str, names: list[str], known: Sequence[str]) -> list[int]:
    places = {name: place for place, name in enumerate(known)}
    for name in (name for name in names if name not in places):
        raise DataError(f"{path} names the {role} '{name[:100]}', which the scene lacks. Give both the same names.")
    return [places[name] for name in names]


def _from_dataset(path: Path, field: str) -> Iterator[_Sample]:
    stored = read_response(path)
    sources, receivers = stored.scene.source_names, stored.scene.receivers.names
    for (frequency, source, receiver), value in np.ndenumerate(getattr(stored, field)):
        yield _Sample(stored.frequencies[frequency], sources[source], receivers[receiver], value)


def _from_table(path: Path) -> Iterator[_Sample]:
    if path.stat().st_size > MOST_FILE_BYTES:
        raise DataError(f"{path} is larger than {MOST_FILE_BYTES:,} bytes. Keep fewer frequencies or receivers.")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.reader(file)
        try:
            next(rows)
            yield from (_sample(row) for row in rows if any(row))
        except (ValueError, csv.Error):
            raise DataError(
                f"Cannot read line {rows.line_num} of {path}. Give a positive frequency, two names and two numbers, "
                "parted by commas, in UTF-8."
            ) from None


def _sample(row: list[str]) -> _Sample:
    """An empty number is missing. A name may have been kept from running as a formula."""
    frequency, source, receiver, real, imaginary = row
    if not 0 < float(frequency) < np.inf:
        raise ValueError(frequency)
    value = complex(float(real.strip() or "nan"), float(imaginary.strip() or "nan"))
    return _Sample(float(frequency), source.removeprefix("'"), receiver.removeprefix("'"), value)
