"""The one reader of tables, as spreadsheets, instruments and programs save them."""

import csv
import math
import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import DataError, within
from ._text import decode, read_bytes

_DELIMITERS = "\t", ";", ",", "|", " "
_COMMENTS = "#", "%", "//"
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_FAILED_CELL = re.compile(r'[ "]*#([A-Z/0]+[!?]|N/A|NV|#{2,})"?[,;\t]')  # a spreadsheet's errors
_UNIT = re.compile(r"(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]]|/\s*(\w+))")
_BASE_UNITS = {"s", "sec", "second", "seconds", "m", "metre", "metres", "meter", "meters"}
_SEARCHED_LINES = 500  # for the header

_Line = tuple[int, str]


def simplified(heading: str) -> str:
    """A heading without its case, its padding and any guard against formulas."""
    return ":".join(" ".join(part.split()) for part in heading.casefold().strip().lstrip("'").split(":"))


def as_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula. Removing one leading `'` undoes it."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@", "'")) else label


def _name_and_unit(heading: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(plain := simplified(heading[:200]))
    return (match[1], match[2] or match[3] or "") if match else (plain, "")


def _tidy(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")


def _is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(_tidy(cell)) is not None


@dataclass(frozen=True, eq=False)
class Table:
    header: list[str]  # empty if there is none
    header_line: int
    cells: list[list[str]]  # (row, column)
    lines: list[int]  # each row's line in the file
    delimiter: str

    @property
    def width(self) -> int:
        return len(self.header or self.cells[0])

    def find(self, names: Collection[str]) -> int | None:
        """The column with one of these headings."""
        found = [k for k, heading in enumerate(self.header) if _name_and_unit(heading)[0] in names]
        if len(found) > 1:
            raise DataError(
                f"the column '{self.header[found[1]]}' appears twice on line {self.header_line}. Remove one."
            )
        for k in found:
            name, unit = _name_and_unit(self.header[k])
            if unit and unit not in _BASE_UNITS:
                raise DataError(
                    f"line {self.header_line} gives the column '{self.header[k]}' a unit, and units are not converted. "
                    f"Put it in the scene's units, and name it '{name}'."
                )
        return found[0] if found else None

    def has_numbers(self, column: int) -> bool:
        return any(_is_number(row[column]) for row in self.cells)

    def is_index(self, column: int) -> bool:
        """Whether a column has no heading and only counts the rows, or is empty."""
        values = [row[column].strip() for row in self.cells]
        counts = ([str(k + first) for k in range(len(values))] for first in (0, 1))
        return bool(self.header) and not self.header[column].strip() and (not any(values) or values in counts)

    @cached_property
    def _decimal_comma(self) -> bool:
        found = [
            (n, _tidy(c))
            for n, row in zip(self.lines, self.cells, strict=True)
            for c in row
            if "," in c and _is_number(c)
        ]
        doubtful = [(line, cell) for line, cell in found if _GROUPED.fullmatch(cell)]
        if doubtful and (
            (self.delimiter != ";" and doubtful == found)
            or any("." in c and _is_number(c) for r in self.cells for c in r)
        ):
            raise DataError(
                f"line {doubtful[0][0]} has '{doubtful[0][1]}', whose comma could mark decimals or thousands. "
                "Save the table with decimal points and no thousands separators."
            )
        return bool(found)

    def numbers(self, column: int, complete: bool = False) -> np.ndarray:
        """A column's values, with NaN for an empty cell unless it must be `complete`."""
        texts = [row[column] for row in self.cells]
        if not self._decimal_comma and "_" not in (joined := "".join(texts)) and joined.isascii():
            try:
                if np.all(np.isfinite(values := np.array(texts, float))):
                    return values
            except ValueError:
                pass  # the slow way names the cell
        return np.array([self._number(text, row, column, complete) for row, text in enumerate(texts)], float)

    def _number(self, cell: str, row: int, column: int, complete: bool) -> float:
        text, missing = _tidy(cell), _tidy(cell).lower() in _MISSING
        if missing and not complete:
            return math.nan
        # A point beside decimal commas could mark thousands.
        if (
            _is_number(text)
            and not (self._decimal_comma and "." in text and _GROUPED.fullmatch(text))
            and math.isfinite(value := float(text.replace(",", ".")))
        ):
            return value
        where = f"under '{self.header[column][:40]}'" if self.header else f"in column {column + 1}"
        mark = "comma, as elsewhere in this file" if self._decimal_comma else "point"
        raise DataError(
            f"line {self.lines[row]} has {'no value' if missing else repr(cell[:40])} {where}. Write a finite "
            f"number with a decimal {mark}, or {'remove the line' if complete else 'leave the cell empty'}."
        )


def read_table(path: str | os.PathLike[str], keys: Collection[str], names: Sequence[str] = ()) -> Table:
    """The header is the first line that has one of `keys` above a number. Without one, the first line of numbers
    starts the table. Titles above it, comments and empty rows are skipped. `names` help to choose a code page."""
    data = read_bytes(path, DataError)
    with within(str(path)):
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise DataError("this is a workbook or an archive, not a text table. Save the sheet as CSV.")
        numbered = enumerate(decode(data, DataError, names).split("\n"), 1)
        lines = [(number, line) for number, line in numbered if line.replace('""', "").strip(" \t,;|\xa0")]
        if not lines:
            raise DataError("the file is empty. It needs a header line, and lines of numbers below it.")
        delimiter, start, header = _headed(lines, keys) or _bare(lines)
        return _body(lines[start:], delimiter, header, lines[start - 1][0] if header else 0)


def _split(line: _Line, delimiter: str) -> list[str]:
    text = line[1].replace("\t", " ").strip() if delimiter == " " else line[1]
    if '"' not in text:
        return text.split() if delimiter == " " else text.split(delimiter)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise DataError(f"line {line[0]} cannot be read ({error}). Save the table as CSV.") from None


def _is_comment(line: _Line) -> bool:
    return line[1].lstrip(' "').startswith(_COMMENTS) and not _FAILED_CELL.match(line[1])


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell.strip()), default=0)]


def _headed(lines: list[_Line], keys: Collection[str]) -> tuple[str, int, list[str]] | None:
    """The delimiter, the place of the line after the header, and the header. NumPy writes its header as a comment."""
    searched, fallback = lines[:_SEARCHED_LINES], None
    for commented in (False, True):
        for k, (number, text) in enumerate(searched):
            if _is_comment(lines[k]) != commented and not text.lstrip().startswith(tuple("#" + d for d in ",;\t")):
                continue
            below = next((line for line in searched[k + 1 :] if not _is_comment(line)), None)
            for delimiter in _DELIMITERS:
                header = _trimmed(_split((number, text.lstrip("#%/ ") if commented else text), delimiter))
                columns = [j for j, cell in enumerate(header) if _name_and_unit(cell)[0] in keys]
                if columns and (len(header) > 1 or delimiter == " "):
                    row = [] if below is None else _split(below, delimiter)
                    if len(row) >= len(header) and _is_number(row[columns[0]]):
                        return delimiter, k + 1, header
                    if not commented and delimiter != " ":  # its first row is faulty, which will be reported
                        fallback = delimiter, k + 1, header
    return fallback


def _bare(lines: list[_Line]) -> tuple[str, int, list[str]]:
    kept = [k for k, line in enumerate(lines) if not _is_comment(line)]
    last = lines[kept[-1]][1].strip() if kept else ""
    spaced = len(last.split()) > 1 and all(_is_number(c) and c[0] != "," and c[-1] != "," for c in last.split())
    delimiter = next((mark for mark in _DELIMITERS if mark in last and not (mark == "," and spaced)), " ")
    for place, k in enumerate(kept[:_SEARCHED_LINES]):
        row = _trimmed(_split(lines[k], delimiter))
        if any(map(_is_number, row)) and all(_is_number(cell) or _tidy(cell).lower() in _MISSING for cell in row):
            if place == 0:
                return delimiter, k, []
            above = _trimmed(_split(lines[kept[place - 1]], delimiter))
            if above and (_is_number(above[0]) or above[0].lstrip(" +-.")[:1].isdigit()) and len(above) == len(row):
                return delimiter, kept[place - 1], []  # a faulty first row, which will be reported
            is_header = len(above) == len(row) and not any(map(_is_number, above))
            return (delimiter, kept[place - 1] + 1, above) if is_header else (delimiter, k, [])
    raise DataError("no line holds only numbers, and no header is known. Put a header line above the numbers.")


def _body(lines: list[_Line], delimiter: str, header: list[str], header_line: int) -> Table:
    named_first = bool(header) and simplified(header[0]) in ("name", "label", "id")

    def rows() -> Iterator[tuple[int, list[str]]]:
        for line in lines:
            row = _split(line, delimiter)
            # A name may begin like a comment.
            if not _is_comment(line) or (named_first and len(row) >= len(header) > 1 and _is_number(row[1])):
                yield line[0], row

    body = list(rows())
    if (
        header
        and body
        and {simplified(cell).strip("()[]") for cell in body[0][1]} <= {*_BASE_UNITS, "", "-", "v", "pa"}
    ):
        body.pop(0)  # a row of units
    width = len(header) or max(len(_trimmed(row)) for _, row in body[:1])
    for number, row in body:
        if len(row) < width or any(cell.strip() for cell in row[width:]):
            model = f"the header on line {header_line}" if header else f"line {body[0][0]}"
            raise DataError(
                f"line {number} has {len(row)} cells, but {model} has {width}. Give each line one cell for each "
                "column, and open any line that is not part of the table with '#'."
            )
    return Table(header, header_line, [row[:width] for _, row in body], [number for number, _ in body], delimiter)
