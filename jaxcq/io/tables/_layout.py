"""Which rows of a text or a sheet are titles, headings, units and data. A row that could be data is kept as data."""

import re
from dataclasses import dataclass, field

from ..._support import DataError
from ._cells import is_missing, is_number, is_whole, stands_for_number, tidy, trimmed
from ._headings import TIME_ROLE, Fit, index_width, is_counter, read_heading, simplified, without_unit, words_of
from ._request import SEARCHED_LINES, Expected, Options
from ._rows import DELIMITERS, Row, split, with_units_joined
from ._settings import Settings, is_setting
from ._units import COUNTS, TIME, is_unit, spelt

_LONE_HEADING = re.compile(
    r"(ch|chan|channel|kanal|canal|c|ai|[uvpyfgsx])\d*v?|values?|wert|valeur|valor|data|samples?|traces?|sig(nal)?\d*"
    r"|amp\w*|volt\w*|spannung|tension|press\w*|druck|pulse|wave\w*|wavelet|source|excitation|hydrophone|speed|density"
)
_MOST_CHANNELS = 8  # of an oscilloscope, which may head a column with its channel's number
_SPARE_HEADING = re.compile(r"\s*(comments?|.*=.*)\s*", re.IGNORECASE)  # these may have no cells below them


@dataclass
class Layout:
    body: list[Row]
    header: Row | None = None
    units: Row | None = None
    settings: Settings = field(default_factory=Settings)
    decimal: str | None = None
    first_row_advice: str = ""
    notes: list[str] = field(default_factory=list)


class LayoutFinder:
    def __init__(self, rows: list[Row], delimiter: str | None, expected: Expected, options: Options) -> None:
        self._rows, self._delimiter, self._expected, self._options = rows, delimiter, expected, options
        self._headings = {simplified(heading) for heading in (*expected.headings, *options.named_headings)}
        self._notes: list[str] = []
        wanted = [row for row in rows if row.line > (options.skip or 0)] if options.skip else rows
        self._top = wanted[:SEARCHED_LINES]
        self._plain = [row for row in self._top if not row.is_comment]
        if not wanted:
            raise DataError(f"there is nothing below line {options.skip}. Give a smaller 'skip'.")

    def layout(self) -> Layout:
        if self._options.header is False:
            return self._below(None, self._top[0].line)
        if self._options.header is not None:
            return self._below(self._given_header())
        first = self._first_row_of_numbers()
        if header := self._known_header(first):
            return self._below(header)
        if first is None:
            last = self._top[-1]
            raise DataError(
                f"no line holds only numbers, and no header is known: line {last.line} has {last.text[:40]!r}. Write "
                "plain numbers, such as 1250.5, below a header line."
            )
        return self._without_known_header(first)

    # Headers that name a column that is expected

    def _given_header(self) -> Row:
        line = self._options.header
        row = (self._plain or self._top)[0] if line is True else next((r for r in self._rows if r.line == line), None)
        if row is None:
            raise DataError(f"'header' is {line}, but that line is empty. Give the line of the headings, from 1.")
        below = self._data_below(row)
        return self._as_header(row, below[0] if below else None)

    def _known_header(self, first: Row | None) -> Row | None:
        """The first line that has a known heading above a number; or else above a first row that is faulty."""
        above_fault = None
        comments = [row for row in self._top if row.is_comment and (first is None or row.line < first.line)]
        for row in (*self._plain, *comments):
            if row.numeric_columns or (row.cells[0].rstrip().endswith(":") and row.width > 1):
                continue
            below = next(iter(self._data_below(row)), None)
            header = self._as_header(row, below)
            keys = {k for k, heading in enumerate(header.cells) if self._is_known(heading)}
            if not keys or (header.width == 1 and first is not None and first.width > 1):
                continue
            is_last = first is None or header.width > 1 or row.line < first.line
            fits = below is not None and len(below.cells) >= needed_width(header)
            if header.width == 1 and above_fault is not None and above_fault.cells == header.cells:
                continue  # it is the faulty row
            if below and fits and is_last and keys & below.numeric_columns:
                if not row.is_comment or below.width <= header.width:
                    return self._channel_names_above(header) or header
            elif not row.is_comment and (first is None or row.line < first.line):
                is_title = self._delimiter == " " and not fits
                if not is_title and not any(cell.strip()[:1].isdigit() for cell in header.cells):
                    above_fault = header
        return above_fault

    def _is_known(self, heading: str) -> bool:
        if simplified(heading) in self._headings or simplified(without_unit(heading)[0]) in self._headings:
            return True
        if self._expected.is_timed and simplified(heading) in ("second", "seconds"):
            return True
        return any(read_heading(heading, role)[0] == Fit.EXACT for role in self._expected.roles)

    def _as_header(self, row: Row, below: Row | None) -> Row:
        """A row's headings. NumPy writes them as a comment, and divides them as its user did."""
        opens_with_count = row.is_comment and row.cells[0].strip() == "#" and self._delimiter != " "
        if self._delimiter is None or opens_with_count:
            return row._replace(cells=trimmed(row.cells))
        text = row.uncommented if row.is_comment else row.text
        choices = []
        for delimiter in (self._delimiter, *(DELIMITERS if self._delimiter else ())):
            cells = trimmed(split(row.line, text, delimiter).cells)
            choices.append(with_units_joined(cells) if delimiter == " " else cells)
        if len(choices[0]) == 1 and below is not None:
            fitting = (cells for cells in choices if len(cells) == below.width and any(map(self._is_known, cells)))
            return row._replace(cells=next(fitting, choices[0]))
        return row._replace(cells=choices[0])

    def _channel_names_above(self, header: Row) -> Row | None:
        """`x-axis,1,2` or `Source,CH1,CH2`, where the header that was found is their `Second,Volt,Volt`."""
        above = self._plain_above(header)
        if above and above.width == header.width and all(map(is_unit, header.cells)):
            return above if simplified(above.cells[0]) in ("x", "x-axis", "source") else None
        return None

    def _data_below(self, header: Row) -> list[Row]:
        """The first rows below a header, but for comments and units."""
        below = [row for row in self._plain if row.line > header.line][:2]
        return below[1:] if below and _is_row_of_units(below[0]) else below

    def _plain_above(self, row: Row) -> Row | None:
        return next((other for other in reversed(self._plain) if other.line < row.line), None)

    # Tables with other headings, or none

    def _first_row_of_numbers(self) -> Row | None:
        """The first row of numbers and gaps. Beside a column of text, the first that has numbers where the last has."""
        for row in self._plain:
            if row.numeric_columns and all(is_number(cell) or is_missing(cell) for cell in row.cells):
                return row
        last = next((row for row in reversed(self._plain) if row.numeric_columns), None)
        alike = (row for row in self._plain if last and row.numeric_columns == last.numeric_columns)
        return next((row for row in alike if last and len(row.cells) == len(last.cells)), None)

    def _without_known_header(self, first: Row) -> Layout:
        if not self._options.skip and (layout := self._numbered_as_by_pandas(first)):
            return layout
        above = self._plain_above(first)
        if above is None:
            return self._below(None, self._top[0].line)
        if is_setting(above) and not self._is_beside_data(above, first):
            if above is self._plain[0] and above.width == first.width > 1 and above.numeric_columns:
                self._note_skipped(above, "was skipped as a setting", f"skip = {above.line}")
            return self._below(None, above.line + 1)
        if self._names_numbered_columns(above, first):
            return self._below(above)
        if could_be_data(above, first):
            return self._below(None, above.line)
        header, higher = self._as_header(above, first), self._plain_above(above)
        if higher and _is_row_of_units(above) and all(is_unit(c) or not spelt(c) for c in header.cells):
            named = self._as_header(higher, first)
            header = named if named.width == first.width and not could_be_data(higher, first) else header
        if needed_width(header) > len(first.cells) or header.width < first.width:
            return self._below(None, above.line + 1)  # a title
        if header.width == 1 and not _is_lone_heading(header.cells[0]):
            self._notes.append(
                f"'{header.cells[0][:40]}' on line {header.line} was taken for a heading. If it stands for a number, "
                f"mend it; otherwise give header = {header.line}."
            )
        return self._below(header)

    @staticmethod
    def _is_beside_data(setting: Row, first: Row) -> bool:
        return 0 not in first.numeric_columns and len(first.numeric_columns) > 1 and could_be_data(setting, first)

    def _numbered_as_by_pandas(self, row: Row) -> Layout | None:
        """pandas heads the columns of an array 0, 1, ... Only an empty cell above its index proves that."""
        below = [other for other in self._plain if other.line > row.line]
        index = index_width(trimmed(row.cells))
        if index is None or not below:
            return None
        if index:
            is_index = all(is_whole(other.cells[0]) or not is_number(other.cells[0]) for other in below)
            return self._below(row) if is_index else None
        if self._expected.positive:
            self._notes.append(f"Line {row.line} was taken for column numbers. Give header = {row.line} to confirm it.")
            return self._below(row)
        if row.width > 1 or not any(is_whole(other.cells[0]) for other in below):
            self._notes.append(
                f"Line {row.line}, '{row.text.strip()[:40]}', was read as data, but could be the column numbers that "
                f"pandas writes. Give header = {row.line} if it is, and {_no_header(row)} if not."
            )
        return None

    def _names_numbered_columns(self, row: Row, first: Row) -> bool:
        """Whether a row is `Unnamed: 0,0,1` or `time,1,2`, where the numbers are the names of columns."""
        label, numbers = row.cells[0], trimmed(row.cells)[1:]
        if row.width == first.width and index_width(trimmed(row.cells)):
            return is_whole(first.cells[0])
        if row.width != first.width or not numbers or not all(map(is_whole, numbers)):
            return False
        names_time = read_heading(label, TIME_ROLE)[0] == Fit.EXACT or simplified(label) == "x-axis"
        are_channels = len(numbers) > 1 or 0 <= int(tidy(numbers[0])) <= _MOST_CHANNELS
        if not (self._expected.is_timed and (names_time or is_counter(label)) and are_channels):
            return False
        values = (cell for other in self._plain if other.line > row.line for cell in trimmed(other.cells)[1:])
        if all(map(is_whole, values)) and label.strip() != "x-axis":
            return False
        self._notes.append(f"Line {row.line} was taken for headings. Give header = {row.line} to confirm it.")
        return True

    # The parts, once the header is settled

    def _below(self, header: Row | None, start: int = 0) -> Layout:
        """The layout whose data follow this header, or begin at the line `start`."""
        start = header.line + 1 if header else start
        rest = [row for row in self._rows if row.line >= start]
        units = self._units(header, rest) if header else None
        start = max(units.line + 1 if units else start, (self._options.skip or 0) + 1)
        body = self._without_comments([row for row in rest if row.line >= start], header)
        end = body[0].line if body else start
        around = [
            row for row in self._rows[:SEARCHED_LINES] if row.line < end and not (units and row.line == units.line)
        ]
        around = [row for row in around if not header or row.line != header.line or "=" in row.text]
        if body and self._options.header is None and self._options.skip is None:
            self._note_skipped_numbers(around, header, body[0])
        layout = Layout(body, header, units, Settings.above_table(around), notes=self._notes)
        if body and header is None:
            line = body[0].line
            layout.first_row_advice = f" If the line holds headings, give header = {line}; if a title, skip = {line}."
        return layout

    def _units(self, header: Row, rest: list[Row]) -> Row | None:
        if not rest:
            return None
        row = rest[0]
        if row.is_comment and self._delimiter is not None:
            row = split(row.line, row.uncommented, self._delimiter)
            return row if row.width == header.width and _has_only_known_units(row) else None
        if not _is_row_of_units(row) or any(cell.strip() for cell in row.cells[header.width :]):
            return None
        if self._delimiter == " " and row.width != header.width:
            raise DataError(f"line {row.line} has units for only some columns. Write '-' under the others.")
        if not _has_only_known_units(row) and self._options.header is None:
            self._notes.append(f"Line {row.line} was taken for units. Give header = {header.line} to confirm it.")
        return row

    def _without_comments(self, rows: list[Row], header: Row | None) -> list[Row]:
        """A name, or a faulty cell, may open as a comment does."""
        plain = [row for row in rows if not row.is_comment]
        if len(plain) == len(rows):
            return rows
        named_first = header is not None and simplified(header.cells[0]) in ("name", "label", "id")
        kept = []
        for row in (row for row in rows if row.is_comment):
            if header and named_first and len(row.cells) >= header.width > 1 and is_number(row.cells[1]):
                kept.append(row)
            elif plain and _is_faulty_row(row, plain[0], inside := header is not None or row.line > plain[0].line):
                if inside or re.match(r" *[#%/]+ ", row.text) is None:
                    kept.append(row)
                else:
                    self._note_skipped(row, "was skipped as a comment", f"skip = {row.line}")
        return sorted(plain + kept)

    def _note_skipped_numbers(self, above: list[Row], header: Row | None, first: Row) -> None:
        for row in above:
            is_numeric = len(row.numeric_columns) == row.width
            if row.is_comment or (header and row.line == header.line) or is_setting(row):
                continue
            if is_numeric or (len(row.numeric_columns) > 1 and could_be_data(row, first)):
                option = f"header = {header.line}" if header else f"skip = {first.line - 1}"
                self._note_skipped(row, "lies above the table and was skipped", option)
                return

    def _note_skipped(self, row: Row, why: str, option: str) -> None:
        self._notes.append(f"Line {row.line} has numbers, but {why}. Give {option} to confirm it.")


def needed_width(header: Row) -> int:
    """How many cells a row must have."""
    width = header.width
    while width > 1 and _SPARE_HEADING.fullmatch(header.cells[width - 1]) and ":" not in header.cells[width - 1]:
        width -= 1
    return width


def could_be_data(row: Row, model: Row) -> bool:
    """Whether a row could be one like `model` in which something went wrong."""
    cells, numeric = trimmed(row.cells), row.numeric_columns
    if len(cells) == model.width and numeric & model.numeric_columns:
        return True
    if len(row.cells) >= model.width >= len(cells) and all(map(stands_for_number, cells)):
        return True
    # Text that holds the delimiter makes a row wider, and leaves its numbers at both ends.
    others = [k for k in range(len(cells)) if k not in numeric]
    if others and any(map(is_whole, cells[others[0] : others[-1]])):
        return False  # a title such as "Scan 3 of 5"
    at_ends = len(cells) - (others[-1] - others[0] + 1) if others else len(cells)
    return at_ends >= max(1, len(model.numeric_columns) - 1, model.width // 2) and model.width > 1


def _is_faulty_row(comment: Row, model: Row, is_inside: bool) -> bool:
    """Whether a comment is a row like `model` but for its first cell, and not a row that was commented out."""
    opening = comment.cells[0].strip().lstrip("#%/ ")
    if is_number(opening) or is_setting(comment) or (not opening and comment.text.split()[0] in ("#", "%", "//")):
        return False
    if model.width == 1:
        return is_inside and len(comment.text.split()) == 1 and len(comment.text) < 20
    others = model.numeric_columns - {0} if 0 in model.numeric_columns else set()
    return len(comment.cells) >= model.width >= comment.width and bool(others) and others <= comment.numeric_columns


def _has_only_known_units(row: Row) -> bool:
    cells = [cell.strip() for cell in row.cells if cell.strip()]
    known = [cell for cell in cells if is_unit(cell) or (cell[0] in "([" and not stands_for_number(cell))]
    blank = [cell for cell in cells if cell not in known and not spelt(cell) and not is_number(cell)]
    has_units = bool(known) or (len(row.cells) > 1 and set(blank) == {"-"})
    return has_units and len(known) + len(blank) == len(cells)


def _is_row_of_units(row: Row) -> bool:
    """Units that are not known must be several words, or else they could be one faulty cell."""
    if row.numeric_columns:
        return False
    if len(row.cells) == 1 and spelt(row.cells[0]) in {*TIME.sizes, *COUNTS}:
        return False
    words = [cell for cell in row.cells if spelt(cell)]
    is_header = any(read_heading(cell, TIME_ROLE)[0] and spelt(cell) not in TIME.sizes for cell in words)
    return _has_only_known_units(row) or (len(words) > 1 and not is_header and not any(map(stands_for_number, words)))


def _is_lone_heading(heading: str) -> bool:
    has_unit = bool(without_unit(heading)[1]) or is_unit(heading)
    return has_unit or any(_LONE_HEADING.fullmatch(word) for word in words_of(heading)[:1])


def _no_header(first: Row) -> str:
    return "header = false" if first.line == 1 else f"header = false, skip = {first.line - 1}"
