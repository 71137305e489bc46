"""Tables from text, and from any other rows of cells."""

from ..._support import DataError
from ..text import decode
from ._cells import is_number, is_whole
from ._headings import index_width, simplified, without_unit
from ._instruments import instrument_layout, stated_delimiter
from ._layout import Layout, LayoutFinder, needed_width
from ._request import SEARCHED_LINES, Expected, Options
from ._rows import UNDIVIDED, Row, find_delimiter, numbered_lines, split
from ._table import Column, Table

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}


def text_table(data: bytes, expected: Expected, options: Options) -> Table:
    text = decode(data, DataError, expected.names)
    lines = numbered_lines(text)
    if not lines:
        raise DataError("the file is empty. It needs a header line, and lines of numbers below it.")
    delimiter = stated_delimiter(text) or find_delimiter(lines, options.decimal)
    if delimiter == "," and options.decimal is None and expected.is_timed and _is_one_column(lines, expected):
        delimiter = UNDIVIDED
    return table_of_rows([split(*line, delimiter) for line in lines], delimiter, expected, options)


def _is_one_column(lines: list[tuple[int, str]], expected: Expected) -> bool:
    """Whether the commas are decimal: each line is one number, and some have none or one heading is above them."""
    texts = [text.strip() for _, text in lines[:SEARCHED_LINES] if not text.lstrip().startswith(("#", "%", "//"))]
    first = next((k for k, text in enumerate(texts) if is_number(text)), len(texts))
    if first == len(texts) or not all(map(is_number, texts[first:])):
        return False
    known = set(map(simplified, expected.headings))
    if any(simplified(text.lstrip("#%/ ")) in known for _, text in lines[:SEARCHED_LINES] if text.startswith("#")):
        return True
    if first == 0:
        return any(map(is_whole, texts))
    is_known = simplified(without_unit(texts[first - 1])[0]) in known
    return "," not in texts[first - 1] and (is_known or any(map(is_whole, texts[first:])))


def table_of_rows(rows: list[Row], delimiter: str | None, expected: Expected, options: Options) -> Table:
    layout = instrument_layout(rows) if options.header is not False else None
    layout = layout or LayoutFinder(rows, delimiter, expected, options).layout()
    header, body = layout.header, layout.body
    if header is None and not body:
        raise DataError("there are only comments. Add lines of numbers.")
    width = header.width if header else body[0].width
    _require_even_rows(layout, width)
    headings = _without_column_numbers(_padded(header.cells if header else [], width))
    units = _padded(layout.units.cells if layout.units else [], width)
    cells = [row.cells if len(row.cells) >= width else _padded(row.cells, width) for row in body]
    columns = [Column(k + 1, headings[k], [row[k] for row in cells], units[k]) for k in range(width)]
    if body:
        _refuse_summary(body[-1], columns)
    return Table(
        columns,
        options,
        layout.settings,
        [row.line for row in body],
        header.line if header else None,
        delimiter,
        options.decimal or layout.decimal,
        first_row_advice=layout.first_row_advice,
        notes=layout.notes,
    )


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _without_column_numbers(headings: list[str]) -> list[str]:
    """The 0, 1, ... that pandas writes above an array say no more than no header does."""
    index = index_width(headings)
    return headings if index is None else ["Unnamed: 0"] * index + [""] * (len(headings) - index)


def _require_even_rows(layout: Layout, width: int) -> None:
    header, body = layout.header, layout.body
    least = needed_width(header) if header else width
    for row in body:
        if len(row.cells) < least or (len(row.cells) > width and row.width > width):
            model = f"the header on line {header.line}" if header else f"line {body[0].line}"
            raise DataError(
                f"line {row.line} has {len(row.cells)} cells, but {model} has {width}. Give each line one cell for "
                "each column, and open any line that is not part of the table with '# '."
                + (layout.first_row_advice if row in body[1:2] else "")
            )


def _refuse_summary(last: Row, columns: list[Column]) -> None:
    names = (column for column in columns if column.place == 1 or simplified(column.heading) in ("name", "label"))
    for label in (column.texts[-1].strip() for column in names):
        if simplified(label).rstrip(":") in _SUMMARIES:
            raise DataError(f"line {last.line} looks like a spreadsheet's '{label}'. Remove it, or rename it.")
