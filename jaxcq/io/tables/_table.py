"""A table, from whatever kind of file."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from jaxtyping import Float, Shaped

from ..._support import DataError, check
from ._cells import is_missing, is_number, may_be_grouped, tidy
from ._headings import Fit, Role, is_unnamed, read_heading, simplified, without_unit
from ._request import Options
from ._settings import Settings
from ._units import spelt


@dataclass(frozen=True, eq=False)
class Column:
    place: int  # from 1
    heading: str  # empty if there is none
    cells: list[str] | Shaped[np.ndarray, " row"]  # text, or a binary file's numbers
    unit_below: str = ""  # from a row of units

    def __str__(self) -> str:
        return f"'{self.heading.strip()[:40]}'" if self.heading.strip() else f"column {self.place}"

    @property
    def texts(self) -> list[str]:
        return self.cells if isinstance(self.cells, list) else [f"{value:.15g}" for value in self.cells]

    @cached_property
    def has_numbers(self) -> bool:
        return isinstance(self.cells, np.ndarray) or any(map(is_number, self.cells))

    def unit(self, role: Role) -> str:
        """Its unit in that role. Two that differ are joined, which makes a unit that is not known."""
        units = [unit for unit in (read_heading(self.heading, role)[1], spelt(self.unit_below)) if unit]
        sizes = role.quantity.sizes if role.quantity else {}
        return ", ".join({sizes.get(unit, unit): unit for unit in units}.values())


@dataclass(eq=False)
class Table:
    columns: list[Column]
    options: Options
    settings: Settings = field(default_factory=Settings)
    lines: list[int] | None = None  # each row's line in the file, if it has lines
    header_line: int | None = None
    delimiter: str | None = None  # None unless the file is text
    decimal: str | None = None  # if the file or the user has said
    has_only_values: bool = False  # whether the format has no place for a column of times
    gathers: tuple[int, ...] = ()  # how many columns in turn belong to each shot, if the file tells
    first_row_advice: str = ""  # for when the first row turns out not to be data
    notes: list[str] = field(default_factory=list)  # what was guessed, skipped or converted

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    @property
    def is_headed(self) -> bool:
        return not all(is_unnamed(column.heading) for column in self.columns)

    def where(self, row: int | np.integer) -> str:
        return f"line {self.lines[row]}" if self.lines else f"row {row + 1}"

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    @cached_property
    def assigned(self) -> dict[str, Column]:
        """The columns that the user has given a role."""
        found = {key.strip(): self._chosen(choice) for key, choice in (self.options.columns or {}).items()}
        if len(set(found.values())) < len(found):
            raise DataError("'columns' gives one column two roles. Give each role its own.")
        return found

    def _chosen(self, choice: int | str) -> Column:
        if not isinstance(choice, str):
            return self.columns[check.integer("columns", choice, 1, len(self.columns)) - 1]
        return self.named(choice, self.columns, "columns")

    @staticmethod
    def named(name: str, columns: list[Column], option: str) -> Column:
        """The one of `columns` that has this heading, with or without its unit."""
        for spelling in (
            lambda column: column.heading,
            lambda column: without_unit(column.heading)[0],
            lambda column: column.unit_below,
        ):
            found = [column for column in columns if simplified(spelling(column)) == simplified(name)]
            if len(found) > 1:
                raise DataError(f"the heading '{name}' appears twice. Give '{option}' its place from 1 instead.")
            if found:
                return found[0]
        headings = [simplified(column.heading) for column in columns[:50] if column.heading.strip()]
        advice = check.suggest(name, headings) if headings else "There are no headings; give a place from 1."
        raise DataError(f"'{option}' has '{name[:40]}', which is not known. {advice}")

    def require_roles(self, keys: list[str]) -> None:
        for key in self.assigned:
            if simplified(key) not in keys:
                raise DataError(f"'columns' has the unknown role '{key[:40]}'. {check.suggest(key, keys)}")

    def assigned_to(self, role: Role) -> Column | None:
        return next((column for key, column in self.assigned.items() if simplified(key) == role.key), None)

    def fitting(self, role: Role, fit: Fit) -> list[Column]:
        """The columns without a role from the user whose headings name this one."""
        free = (column for column in self.columns if column not in self.assigned.values())
        return [column for column in free if read_heading(column.heading, role)[0] == fit]

    def find(self, role: Role) -> Column | None:
        if chosen := self.assigned_to(role):
            return chosen
        found = self.fitting(role, Fit.EXACT)
        if not found and role.quantity:
            found = [column for column in self.fitting(role, Fit.OPENS) if column.has_numbers]
        if len(found) > 1:
            raise DataError(
                f"the column {found[1]} appears twice{self.on_header_line}. Remove one, or give "
                f"columns = {{{role.key} = {found[0].place}}}."
            )
        return found[0] if found else None

    @property
    def on_header_line(self) -> str:
        return f" on line {self.header_line}" if self.header_line else ""

    def is_index(self, column: Column) -> bool:
        """Whether a column is empty, or numbers the rows as pandas does: first, and without a heading."""
        if self.header_line is None or not is_unnamed(column.heading) or column in self.assigned.values():
            return False
        if not (self.is_headed or column.heading):
            return False
        if not any(cell.strip() for cell in column.texts):
            return True
        values = self.whole_numbers(column)
        if values is None:
            return False
        is_leading = column.place == 1 or bool(column.heading.strip())
        return is_leading or (values[0] in (0, 1) and bool(np.all(np.diff(values) == 1)))

    def values_if_complete(self, column: Column) -> Float[np.ndarray, " row"] | None:
        """A column's values, for judging what it is; None if any is not a number."""
        try:
            return self.numbers(column, complete=True) if len(self) else None
        except DataError:
            return None

    def whole_numbers(self, column: Column) -> Float[np.ndarray, " row"] | None:
        values = self.values_if_complete(column)
        return values if values is not None and np.all(values == np.round(values)) else None

    def counts_rows(self, column: Column) -> bool:
        values = self.whole_numbers(column)
        return values is not None and bool(np.all(np.diff(values) == 1))

    def numbers(self, column: Column, complete: bool = False) -> Float[np.ndarray, " row"]:
        """A column's values, with NaN for an empty cell unless it must be `complete`."""
        if isinstance(column.cells, np.ndarray):
            return self._binary_numbers(column, column.cells, complete)
        if not self._has_decimal_commas and "_" not in (joined := "".join(column.cells)) and joined.isascii():
            try:
                if np.all(np.isfinite(values := np.array(column.cells, float))):
                    return values
            except ValueError:
                pass  # the slow way names the cell
        return np.array([self._number(cell, row, column, complete) for row, cell in enumerate(column.cells)], float)

    def _binary_numbers(
        self, column: Column, cells: Shaped[np.ndarray, " row"], complete: bool
    ) -> Float[np.ndarray, " row"]:
        if cells.dtype.kind not in "biuf":
            raise DataError(f"{column} holds {cells.dtype}, not real numbers. Save real numbers.")
        for row in np.flatnonzero(~np.isfinite(cells))[:1] if complete else ():
            raise DataError(f"{self.where(row)} of {column} is {cells[row]}, which is not finite. Check the file.")
        return cells.astype(float)

    def _number(self, cell: str, row: int, column: Column, complete: bool) -> float:
        text, missing = tidy(cell), is_missing(cell)
        if missing and not complete:
            return math.nan
        # A point beside decimal commas could mark thousands.
        doubtful = "." in text and may_be_grouped(text) if self._has_decimal_commas else "," in text
        if is_number(text) and not doubtful and math.isfinite(value := float(text.replace(",", "."))):
            return value
        where = f"{'under' if column.heading.strip() else 'in'} {column}"
        other = "remove the line if it is not data" if complete else "leave the cell empty"
        mark = "comma, as elsewhere in this file" if self._has_decimal_commas else "point"
        raise DataError(
            f"{self.where(row)} has {'no value' if missing else repr(cell[:40])} {where}. Write a finite "
            f"number with a decimal {mark}, or {other}." + (self.first_row_advice if row == 0 else "")
        )

    def _numbers_with(self, mark: str) -> list[tuple[int, str]]:
        """The rows and the texts of all numbers that have this mark."""
        texts = (column.cells for column in self.columns if isinstance(column.cells, list))
        return sorted((row, tidy(c)) for cells in texts for row, c in enumerate(cells) if mark in c and is_number(c))

    @cached_property
    def _has_decimal_commas(self) -> bool:
        if self.decimal is not None:
            return self.decimal == ","
        commas = self._numbers_with(",")
        doubtful = [(row, cell) for row, cell in commas if may_be_grouped(cell)]
        if doubtful and ((self.delimiter != ";" and doubtful == commas) or self._numbers_with(".")):
            raise DataError(
                f"{self.where(doubtful[0][0])} has '{doubtful[0][1]}', whose comma could mark decimals or thousands. "
                'Save the table without thousands separators, or give decimal = "," if it has none.'
            )
        points = self._numbers_with(".") if self.delimiter == ";" and not commas else []
        if points and all(may_be_grouped(cell) for _, cell in points):
            self.note(
                f"The point in '{points[0][1]}' on {self.where(points[0][0])} was taken to mark decimals. Give "
                'decimal = "." to confirm that, or save the table without thousands separators.'
            )
        return bool(commas)
