"""Measurements, in time or in frequency."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array

from .._support import DataError, JaxcqError, check
from ..io import Options, Timing, read_traces
from ..model import FIELDS, checked_frequencies
from ..planning import checked_times
from ..scene import Scene


@dataclass(frozen=True, eq=False)
class TimeData:
    """Traces (source, time, receiver) at increasing `times`, by default the scene's.

    NaN, a zero weight or a false `mask` marks a missing sample; `weights` and `mask` broadcast against the
    values. A weight multiplies the residual, so one over the noise's standard deviation is best. Without
    weights each source counts alike, whatever its strength.
    """

    values: ArrayLike
    times: ArrayLike | None = None
    weights: ArrayLike | None = None
    mask: ArrayLike | None = None
    field: str = "total"


@dataclass(frozen=True, eq=False)
class FrequencyData:
    """Responses (frequency, source, receiver) to unit signals at `s`, as `Model.response` gives them.

    The other arguments are those of `TimeData`.
    """

    values: ArrayLike
    s: ArrayLike
    weights: ArrayLike | None = None
    mask: ArrayLike | None = None
    field: str = "total"


def load_traces(
    path: str | os.PathLike[str],
    scene: Scene,
    *,
    interval: float | None = None,
    start: float | None = None,
    time_scale: float | None = None,
    scale: float | None = None,
    header: int | bool | None = None,
    skip: int | None = None,
    columns: Mapping[str, int | str] | None = None,
    decimal: str | None = None,
    sheet: int | str | None = None,
    variable: str | None = None,
) -> TimeData:
    """Read a `result.nc`, or a table such as `traces.csv` in any format that `load_signal` reads.

    Traces are matched by name; absent ones and empty cells are missing. Traces without names must all be there, the
    receivers of the first source first. `scale` multiplies the values. The other options are those of `load_signal`;
    `columns` is, for example, `{"time": 1, "s0:r0": "CH1"}`.
    """
    options, timing = Options(header, skip, columns, decimal, sheet, variable), Timing(interval, start, time_scale)
    times, values = read_traces(path, scene, options, timing, scale)
    return TimeData(values, times)


@dataclass(frozen=True, eq=False)
class Observed:
    """Checked data of either kind, as (source, time or frequency, receiver)."""

    values: np.ndarray  # zero where missing
    weights: np.ndarray  # zero where missing
    axis: np.ndarray  # the times, or s
    field: str

    @property
    def in_time(self) -> bool:
        return not np.iscomplexobj(self.axis)

    @classmethod
    def of(cls, data: TimeData | FrequencyData, scene: Scene) -> "Observed":
        if not isinstance(data, TimeData | FrequencyData):
            raise DataError(f"The data are a {type(data).__name__}. Wrap them in TimeData or FrequencyData.")
        sources, receivers = len(scene.sources), len(scene.receivers.names)
        if np.size(data.values) == 0:
            raise DataError("The data have no usable samples: they are empty. Give at least one value.")
        try:
            if isinstance(data, TimeData):
                axis = scene.time.values if data.times is None else checked_times(data.times)
                shape, order, layout = (sources, len(axis), receivers), (0, 1, 2), "(source, time, receiver)"
            else:
                axis = checked_frequencies(np.asarray(data.s))
                shape, order, layout = (len(axis), sources, receivers), (1, 0, 2), "(frequency, source, receiver)"
        except JaxcqError as error:
            raise DataError(str(error)) from None
        values = np.asarray(data.values)
        if values.shape != shape or not np.can_cast(values.dtype, axis.dtype):
            raise DataError(
                f"The data are {values.dtype} of shape {values.shape}; give {axis.dtype} {layout} = {shape}."
            )
        weights = _spread("weights", data.weights, shape) * (_spread("mask", data.mask, shape) != 0) * ~np.isnan(values)
        values = np.where(weights > 0, values, 0).astype(axis.dtype).transpose(order)
        weights = weights.transpose(order)
        if not np.all(np.isfinite(values)):
            raise DataError("The data hold an infinite value. Replace it by NaN to leave it out.")
        if not np.any(values):
            raise DataError("The data have no usable samples: all are missing, masked or zero. Check the values.")
        if data.weights is None:
            power = np.sum(np.abs(values) ** 2, axis=(1, 2)) / np.maximum(1, weights.sum(axis=(1, 2)))
            weights = weights / np.sqrt(np.where(power > 0, power, power.max()))[:, None, None]
        return cls(values, weights, axis, check.choice("field", data.field, FIELDS))

    def low_pass(self, cutoff: float) -> Any:
        """A matrix that keeps, along the axis, the frequencies up to about `cutoff`.

        In time it takes Gaussian averages, which serves uneven times and gaps as well.
        """
        if not self.in_time:
            return diags_array(np.exp(-0.5 * np.minimum(np.abs(self.axis) / (2 * np.pi * cutoff), 30) ** 2))
        width = 1 / (2 * np.pi * cutoff)
        centres = self.axis[np.unique(np.floor((self.axis - self.axis[0]) / width), return_index=True)[1]]
        first, last = (np.searchsorted(self.axis, centres + reach * width) for reach in (-6, 6))
        row = np.repeat(np.arange(len(centres)), last - first)
        column = np.arange(len(row)) + np.repeat(last - np.cumsum(last - first), last - first)
        # Uneven times let high frequencies leak into a plain average; a sample counts by the time that it covers.
        covers = np.minimum(np.gradient(self.axis), width) if len(self.axis) > 1 else np.ones(1)
        window = covers[column] * np.exp(-0.5 * ((self.axis[column] - centres[row]) / width) ** 2)
        return csr_array((window / np.bincount(row, window)[row], (row, column)), (len(centres), len(self.axis)))


def _spread(key: str, given: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        values = np.broadcast_to(np.asarray(1 if given is None else given, float), shape)
    except ValueError:
        raise DataError(f"'{key}' must be numbers that broadcast against the data's shape {shape}.") from None
    if not np.all((values >= 0) & (values < np.inf)):
        raise DataError(f"'{key}' must be finite and not negative; give 0 to leave a sample out.")
    return values
