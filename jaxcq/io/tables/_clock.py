"""The times of a table's rows: from a column that is shown to hold them, from its settings, or from the user."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from ..._support import DataError, check
from ._cells import is_missing
from ._headings import TIME_ROLE, Fit, is_counter, is_unnamed, read_heading, simplified, without_unit
from ._scaling import scale_of
from ._settings import INTERVALS, RATES, STARTS
from ._spacing import Spacing, agrees, even_spacing, last_digits
from ._table import Column, Table
from ._units import RATE, TIME, is_unit, spelt


@dataclass(frozen=True)
class Timing:
    """What the user has said. The first two are in the scene's units."""

    interval: float | None = None
    start: float | None = None
    time_scale: float | None = None

    def __post_init__(self) -> None:
        for key, checked in (("interval", check.positive), ("start", check.number), ("time_scale", check.positive)):
            if getattr(self, key) is not None:
                check.store(self, **{key: checked(key, getattr(self, key))})


class Clock:
    """Sorts the columns into `times` (there may be one for each channel), `counters`, and the `others`."""

    def __init__(self, table: Table, timing: Timing) -> None:
        self._table, self._timing = table, timing
        named = self._named_times()
        self.times = [column for column in named if len(table) == 0 or any(map(str.strip, column.texts[:1000]))]
        self.times = self.times if self.times or self._stated_interval() else named
        rest = [column for column in table.columns if column not in named]
        self.counters = [column for column in rest if table.is_index(column) or self._is_counter(column, rest)]
        self.others = [column for column in rest if column not in self.counters]

    def _named_times(self) -> list[Column]:
        table = self._table
        if chosen := table.assigned_to(TIME_ROLE):
            return [chosen]
        found = [column for column in table.fitting(TIME_ROLE, Fit.EXACT) if not is_counter(column.heading)]
        found = [column for column in found if not _names_trace(column)]
        for first, second in pairwise(found):
            if second.place == first.place + 1:
                raise DataError(
                    f"the column {second} appears twice{table.on_header_line}. Remove one, or give "
                    f"columns = {{time = {first.place}}}."
                )
        return found or [column for column in table.columns if self._is_shown_by_unit(column)][:1]

    def _is_shown_by_unit(self, column: Column) -> bool:
        """`Second`, or a rising column such as `Laufzeit (us)` or `time_ticks`."""
        if column in self._table.assigned.values() or _names_trace(column) or is_counter(column.heading):
            return False
        if simplified(without_unit(column.heading)[0]) in ("second", "seconds"):
            return True
        is_hinted = column.unit(TIME_ROLE) in TIME.sizes or read_heading(column.heading, TIME_ROLE)[0] == Fit.OPENS
        values = self._table.values_if_complete(column) if is_hinted and len(self._table.columns) > 1 else None
        return values is not None and bool(np.all(np.diff(values) >= 0) and values[-1] > values[0])

    def _is_counter(self, column: Column, columns: list[Column]) -> bool:
        table = self._table
        if column in table.assigned.values() or sum(other.has_numbers for other in columns) < 2:
            return False
        if not (is_counter(column.heading) or is_counter(column.unit_below)):
            return False
        values = table.whole_numbers(column)
        return values is not None and bool(np.all(np.diff(values) > 0))

    def infer_times(self) -> None:
        """Of two columns without a known heading, one that rises evenly holds the times, unless it counts the rows."""
        table = self._table
        pair = [column for column in self.others if column.has_numbers]
        if self.times or table.has_only_values or len(pair) != 2:
            return
        for column in pair if table.is_headed else pair[:1]:
            values = None if column in table.assigned.values() else table.values_if_complete(column)
            if values is None and column not in table.assigned.values():
                table.numbers(column, complete=True)  # names the cell
            if values is None or not _mostly_rises(values) or _has_other_unit(column):
                continue
            if table.counts_rows(column) and not self.counters:
                self.counters.append(column)
            elif table.is_headed and even_spacing(values) is None:
                continue
            else:
                self.times = [column]
                if table.is_headed:
                    table.note(
                        f"The times were taken from {column}, because it rises evenly. Give "
                        f"columns = {{time = {column.place}}} to confirm it."
                    )
            self.others.remove(column)
            return

    def times_of(self, values: Column) -> Column | None:
        """The column of times that belongs to a column of values: the nearest before it."""
        before = [column for column in self.times if column.place < values.place]
        return before[-1] if before else next(iter(self.times), None)

    def spacing(self, column: Column | None) -> Spacing:
        """The start and the interval of rows that must be evenly spaced, in the scene's units."""
        interval, start = self._timing.interval, self._timing.start
        own = self.stated_spacing() if column is None else self._spacing_of(column)
        return Spacing(own.start if start is None else start, own.interval if interval is None else interval)

    def uneven_times(self, column: Column) -> Float[np.ndarray, " time"]:
        """The times in a column, in the scene's units, moved to the user's start."""
        for row in (row for row, cell in enumerate(column.texts) if is_missing(cell)):
            raise DataError(f"{self._table.where(row)} has no time. Fill it in, or remove it.")
        times = self._table.numbers(column, complete=True) * self._scale(column.unit(TIME_ROLE))
        return times if self._timing.start is None else times - times[0] + self._timing.start

    @property
    def is_known(self) -> bool:
        return bool(self.times) or self._timing.interval is not None or self._stated_interval() is not None

    def _spacing_of(self, column: Column) -> Spacing:
        times, timing = self._table.numbers(column, complete=True), self._timing
        own = even_spacing(times) or self._stated_if_it_agrees(times)
        if own is None:
            self._report_uneven(times)
            own = Spacing(float(times[0]), 0.0)
        if timing.interval is not None and (timing.start is not None or own.start == 0):
            return own  # nothing is taken that has a unit
        scale = self._scale(column.unit(TIME_ROLE))
        return Spacing(own.start * scale, own.interval * scale)

    def _stated_if_it_agrees(self, times: Float[np.ndarray, " time"]) -> Spacing | None:
        """Times with too few digits to show their interval may still bear out the one in the settings."""
        stated = self._stated_interval()
        spacing = Spacing(float(times[0]), stated[0]) if stated and times.any() else None
        return spacing if spacing and _could_round_to(times, spacing) else None

    def _report_uneven(self, times: Float[np.ndarray, " time"]) -> None:
        interval, steps = self._timing.interval, np.diff(times)
        row = int(np.argmax(np.abs(steps - np.median(steps)))) + 1
        fault = f"times do not rise evenly: see {times[row]:g} on {self._table.where(row)}"
        if interval is None:
            raise DataError(f"the {fault}. Resample the signal; or, if only its times are off, give the 'interval'.")
        mean = Spacing(float(times[0]), float(np.mean(steps)))
        has_repeats = bool(np.any(steps == 0))
        if not (has_repeats and times.any() and _could_round_to(times, mean)):
            self._table.note(f"The {fault}. The samples were spaced by 'interval' all the same; check for a gap.")

    def stated_spacing(self) -> Spacing:
        """The spacing of rows that have no times."""
        table, timing, stated = self._table, self._timing, self._stated_interval()
        if timing.interval is None and stated is None:
            counted = [column for column in self.counters if column.has_numbers]
            count = f": {counted[0]} only counts the rows" if counted else ""
            column = "" if table.has_only_values else ", or add a column 'time'"
            raise DataError(f"there are no times{count}. Give the 'interval' between samples{column}.")
        first = self._first_count()
        interval = timing.interval or (stated[0] * self._scale(stated[1]) if stated else 0.0)
        start = table.settings.amount(STARTS, TIME)
        if timing.start is not None or start is None:
            return Spacing(timing.start or 0.0, interval)
        scale = self._scale(start.unit) if start.value else 1.0
        return Spacing(start.value * scale + first * interval, interval)

    def _first_count(self) -> float:
        """Checks that no row is missing from a count. Only Rigol's counts from the stated start."""
        first = 0.0
        for column in (column for column in self.counters if column.has_numbers):
            counts = self._table.numbers(column, complete=True)
            if np.any(np.diff(counts) != 1) and (self._timing.interval is None or even_spacing(counts) is None):
                row = int(np.argmax(np.diff(counts) != 1)) + 1
                fault = f"{column} jumps to {counts[row]:g} on {self._table.where(row)}"
                if self._timing.interval is None:
                    raise DataError(f"{fault}. Fill in the rows, or give the 'interval' between those that are there.")
                self._table.note(f"The count in {fault}. The samples were spaced evenly all the same; check for a gap.")
            first = float(counts[0]) if column.heading == "sequence" else first
        return first

    def _stated_interval(self) -> tuple[float, str] | None:
        """The interval that the settings give, and its unit."""
        interval, rate = self._table.settings.amount(INTERVALS, TIME), self._table.settings.amount(RATES, RATE)
        if interval and 0 < interval.value < np.inf:
            return interval
        if rate and 0 < rate.value < np.inf:
            return 1 / (rate.value * RATE.sizes.get(rate.unit, 1.0)), "s"
        return None

    def _scale(self, unit: str) -> float:
        return scale_of(self._table, "the times", [unit], TIME, "time_scale", self._timing.time_scale)[0]


def _could_round_to(times: Float[np.ndarray, " time"], spacing: Spacing) -> bool:
    """As `agrees`, where the spacing has its start from times that are rounded themselves."""
    rounding = last_digits(times)
    return bool(np.any(np.diff(times) == 0)) and agrees(times, spacing, rounding + rounding.max())


def _mostly_rises(values: Float[np.ndarray, " row"]) -> bool:
    return len(values) > 1 and bool(values[-1] > values[0] and np.mean(np.diff(values) >= 0) >= 0.9)


def _names_trace(column: Column) -> bool:
    return ":" in column.heading and spelt(column.heading.rpartition(":")[2]) not in ("", *TIME.sizes)


def _has_other_unit(column: Column) -> bool:
    unit = without_unit(column.heading)[1] or spelt(column.unit_below)
    return not is_unnamed(column.heading) and is_unit(unit) and unit not in TIME.sizes and not is_counter(unit)
