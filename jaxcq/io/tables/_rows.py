"""From text to rows of cells."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from ..._support import DataError
from ._cells import is_failed_formula, is_number, trimmed
from ._units import is_unit

DELIMITERS = "\t", ";", ",", "|", " "
UNDIVIDED = ""  # the delimiter of one column
_COMMENTS = "#", "%", "//"
_THOUSANDS_SPACE = re.compile(r"\d[\xa0\u202f\u2009]\d{3}\b")
_VOTERS = 60


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip(' "').startswith(_COMMENTS) and not is_failed_formula(self.cells[0])

    @property
    def width(self) -> int:
        return len(trimmed(self.cells))

    @property
    def numeric_columns(self) -> set[int]:
        return {k for k, cell in enumerate(self.cells) if is_number(cell)}

    @property
    def uncommented(self) -> str:
        return self.text.lstrip("#%/ ")


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold more than delimiters, or the fence around text that was copied from a page."""
    lines = (line for line in enumerate(text.split("\n"), 1) if not line[1].startswith("```"))
    return [(number, line) for number, line in lines if line.replace('""', "").strip(" \t,;|\xa0")]


def split(line: int, text: str, delimiter: str) -> Row:
    plain = text.replace("\t", " ").strip() if delimiter == " " else text
    if delimiter == " " and not plain.isascii() and _THOUSANDS_SPACE.search(plain):
        return Row(line, re.split(" +", plain), text)
    if plain.count('"') < 2:
        return Row(line, plain.split() if delimiter == " " else plain.split(delimiter or "\n"), text)
    try:
        cells = next(csv.reader([plain], delimiter=delimiter or "\x1f", skipinitialspace=True))
    except csv.Error as error:
        raise DataError(f"line {line} cannot be read ({error}). Save the table as CSV.") from None
    return Row(line, cells or [""], text)


def with_units_joined(words: list[str]) -> list[str]:
    """The headings of a line that spaces divide: `time (s)` and `x in mm` are one each."""
    headings: list[str] = []
    for word, following in zip(words, [*words[1:], ""], strict=False):
        is_bracketed = word.startswith(("(", "[")) and headings and not headings[-1].endswith((")", "]"))
        is_link = word in ("in", "/") and is_unit(following)
        if headings and (is_bracketed or is_link or headings[-1].endswith((" in", " /"))):
            headings[-1] += " " + word
        else:
            headings.append(word)
    return headings


def find_delimiter(lines: list[tuple[int, str]], decimal: str | None) -> str:
    """The delimiter that explains the most numbers in the last lines, which are the likeliest to be data."""
    has_quoted_numbers = any(re.search(r'"[+-]?\d+,\d', text) for _, text in lines[:_VOTERS] + lines[-_VOTERS:])
    marks = [mark for mark in DELIMITERS if mark != decimal or has_quoted_numbers]
    votes: Counter[str] = Counter()
    voters = [line for line in lines[-20 * _VOTERS :] if not line[1].lstrip(' "').startswith(_COMMENTS)] or lines
    for number, text in voters[-_VOTERS:]:
        rows = {mark: split(number, text, mark) for mark in marks}
        choices = {mark: row for mark, row in rows.items() if len(row.cells) > 1 and row.numeric_columns}
        if choices:
            best = min(choices, key=lambda mark: _characters_outside_numbers(choices[mark]))
            votes[best] += _weight(choices[best])
        elif is_number(text.strip().strip('"')):
            votes[UNDIVIDED] += 4
    if not votes:
        return next((mark for mark in marks if any(mark in text for _, text in voters[-_VOTERS:])), UNDIVIDED)
    return max([*marks, UNDIVIDED], key=lambda mark: votes[mark])


def _characters_outside_numbers(row: Row) -> int:
    return sum(len(re.sub(r"\s", "", cell)) for cell in row.cells if not is_number(cell))


def _weight(row: Row) -> int:
    """A line of numbers counts for more than a title that has a number in it."""
    count = len(row.numeric_columns)
    return 4 * count if count == row.width else count * count
