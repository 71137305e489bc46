"""Measurements, in time or in frequency."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Inexact
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, dia_array, diags_array

from .._support import DataError, JaxcqError, check
from ..io import Options, Timing, read_traces
from ..model import FIELDS, checked_frequencies
from ..planning import checked_times
from ..scene import Scene, record_of

_GAUSSIAN_REACH = 6  # standard deviations at which an average in time ends
_FARTHEST_TAIL = 30  # standard deviations beyond which the filter in frequency stays level, so that it is never zero

Traces = Inexact[np.ndarray, "source axis receiver"]  # the axis holds the times, or the frequencies


@dataclass(frozen=True, eq=False)
class TimeData:
    """Measured traces, for `fit`.

    Attributes:
        values: The traces, of the shape (source, time, receiver). NaN marks a missing sample.
        times: The times of the samples, which must increase. They default to the scene's.
        weights: Factors on the residuals, which broadcast against the values. One over the noise's standard deviation
            is best, and zero leaves a sample out. Without weights each source counts alike, whatever its strength.
        mask: False where a sample is to be left out. It broadcasts against the values.
        field: Which field was measured: "total", "scattered" or "incident". For the scattered field, the fit's
            tolerance is relative to these echoes.
    """

    values: ArrayLike
    times: ArrayLike | None = None
    weights: ArrayLike | None = None
    mask: ArrayLike | None = None
    field: str = "total"


@dataclass(frozen=True, eq=False)
class FrequencyData:
    """Measured responses to unit signals, as `Model.response` gives them, for `fit`.

    The scene needs neither a `time` nor signals.

    Attributes:
        values: The complex responses, of the shape (frequency, source, receiver). NaN marks a missing sample.
        s: The Laplace variable of each frequency. For a frequency `f` it is `2j * pi * f`.
        weights: As in `TimeData`.
        mask: As in `TimeData`.
        field: As in `TimeData`.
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
    field: str = "total",
) -> TimeData:
    """Read a `result.nc`, or a table such as `traces.csv` in any format that `load_signal` reads.

    Traces are matched by name; absent ones and empty cells are missing. Traces without names must all be there, the
    receivers of the first source first. `scale` multiplies the values. The other options are those of `load_signal`;
    `columns` is, for example, `{"time": 1, "s0:r0": "CH1"}`. `field` says which was measured, as in `TimeData`.
    """
    options = Options(header=header, skip=skip, columns=columns, decimal=decimal, sheet=sheet, variable=variable)
    timing = Timing(interval, start, time_scale)
    times, values = read_traces(path, scene, options, timing, scale, check.choice("field", field, FIELDS))
    return TimeData(values, times, field=field)


@dataclass(frozen=True, eq=False)
class Observed:
    """Checked data, in time or in frequency."""

    values: Traces  # zero where missing
    weights: Float[np.ndarray, "source axis receiver"]  # zero where missing
    axis: Inexact[np.ndarray, " axis"]  # the times, or s
    field: str

    @property
    def in_time(self) -> bool:
        return not np.iscomplexobj(self.axis)

    @classmethod
    def of(cls, data: TimeData | FrequencyData, scene: Scene) -> "Observed":
        if not isinstance(data, TimeData | FrequencyData):
            raise DataError(f"The data are a {type(data).__name__}. Wrap them in TimeData or FrequencyData.")
        if np.size(data.values) == 0:
            raise DataError("The data have no usable samples: they are empty. Give at least one value.")
        axis = _checked_axis(data, scene)
        sources, receivers = len(scene.sources), len(scene.receivers.names)
        if isinstance(data, TimeData):
            shape, axis_names = (sources, len(axis), receivers), "(source, time, receiver)"
        else:
            shape, axis_names = (len(axis), sources, receivers), "(frequency, source, receiver)"
        values = np.asarray(data.values)
        if values.shape != shape or not np.can_cast(values.dtype, axis.dtype):
            raise DataError(
                f"The data are {values.dtype} of shape {values.shape}; give {axis.dtype} {axis_names} = {shape}."
            )

        weights = _broadcast("weights", data.weights, shape)
        is_present = (_broadcast("mask", data.mask, shape) != 0) & ~np.isnan(values)
        weights = np.where(is_present, weights, 0.0)
        values = np.where(weights > 0, values, 0).astype(axis.dtype)
        if isinstance(data, FrequencyData):
            values = values.swapaxes(0, 1)
            weights = weights.swapaxes(0, 1)
        if not np.all(np.isfinite(values)):
            raise DataError("The data hold an infinite value. Replace it by NaN to leave it out.")
        if not np.any(values):
            raise DataError("The data have no usable samples: all are missing, masked or zero. Check the values.")
        if data.weights is None:
            weights = weights / _source_sizes(values, weights.sum(axis=(1, 2)))[:, None, None]
        return cls(values=values, weights=weights, axis=axis, field=check.choice("field", data.field, FIELDS))

    def within(self, band: float | None) -> Bool[np.ndarray, " axis"]:
        """The samples that a model predicts if it ends at this frequency."""
        return np.asarray(np.abs(self.axis) <= 2 * np.pi * (np.inf if band is None or self.in_time else band))

    def low_pass(self, cutoff: float) -> csr_array | dia_array:
        """A matrix that weights each frequency `f`, along the axis, by `exp(-(f / cutoff)^2 / 2)`.

        In time it takes Gaussian averages, which serves uneven times and gaps as well.
        """
        if self.in_time:
            return _gaussian_averages(self.axis, width=1 / (2 * np.pi * cutoff))
        deviations = np.minimum(np.abs(self.axis) / (2 * np.pi * cutoff), _FARTHEST_TAIL)
        return diags_array(np.exp(-0.5 * deviations**2))


def _checked_axis(data: TimeData | FrequencyData, scene: Scene) -> Inexact[np.ndarray, " axis"]:
    try:
        if isinstance(data, FrequencyData):
            return checked_frequencies(np.asarray(data.s))
        return record_of(scene).values if data.times is None else checked_times(data.times)
    except JaxcqError as error:
        raise DataError(str(error)) from None


def _source_sizes(values: Traces, sample_counts: Float[np.ndarray, " source"]) -> Float[np.ndarray, " source"]:
    """The root mean square of each source's samples. A silent source gets the largest."""
    power = np.sum(np.abs(values) ** 2, axis=(1, 2)) / np.maximum(1, sample_counts)
    return np.sqrt(np.where(power > 0, power, power.max()))


def _gaussian_averages(times: Float[np.ndarray, " time"], width: float) -> csr_array:
    """A row of weights `exp(-((t - centre) / width)^2 / 2) dt`, summing to 1, for about one centre in each width."""
    _, first_in_each_width = np.unique(np.floor((times - times[0]) / width), return_index=True)
    centres = times[first_in_each_width]
    first = np.searchsorted(times, centres - _GAUSSIAN_REACH * width)
    last = np.searchsorted(times, centres + _GAUSSIAN_REACH * width)
    counts = last - first
    row = np.repeat(np.arange(len(centres)), counts)
    row_starts = np.cumsum(counts) - counts
    column = first[row] + np.arange(len(row)) - row_starts[row]
    # Uneven times let high frequencies leak into a plain average; a sample counts by the time that it covers.
    covers = np.minimum(np.gradient(times), width) if len(times) > 1 else np.ones(1)
    window = covers[column] * np.exp(-0.5 * ((times[column] - centres[row]) / width) ** 2)
    row_sums = np.bincount(row, window)
    return csr_array((window / row_sums[row], (row, column)), (len(centres), len(times)))


def _broadcast(key: str, given: ArrayLike | None, shape: tuple[int, ...]) -> Float[np.ndarray, "..."]:
    """Weights or a mask in the data's shape; ones if none are given."""
    try:
        values = np.broadcast_to(np.asarray(1 if given is None else given, float), shape)
    except ValueError:
        raise DataError(f"'{key}' must be numbers that broadcast against the data's shape {shape}.") from None
    if not np.all((values >= 0) & (values < np.inf)):
        raise DataError(f"'{key}' must be finite and not negative; give 0 to leave a sample out.")
    return values
