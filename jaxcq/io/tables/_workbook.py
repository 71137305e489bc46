"""A sheet of an Excel workbook, as rows of cells."""

import io
import warnings

from ..._support import DataError, check
from ._cells import trimmed
from ._extras import library_for
from ._formats import Format
from ._grid import table_of_rows
from ._headings import simplified
from ._request import Expected, Options
from ._rows import Row
from ._table import Table

Sheet = list[list[str]]


def workbook_table(data: bytes, expected: Expected, options: Options) -> Table:
    sheets = _read_sheets(data)
    filled = [name for name, sheet in sheets.items() if any(map(trimmed, sheet))]
    name = _chosen(options.sheet, list(sheets)) if options.sheet is not None else next(iter(filled), "")
    if name not in filled:
        raise DataError(f"the sheet '{name}' is empty. Choose another with 'sheet'." if name else "it is empty.")
    table = table_of_rows(_rows(sheets[name]), None, expected, options)
    if options.sheet is None and len(filled) > 1:
        others = ", ".join(f"'{other}'" for other in filled[1:10])
        table.note(f"The sheet '{name}' was read, and not {others}. Give sheet = \"{name}\" to confirm it.")
    return table


def _chosen(sheet: int | str, names: list[str]) -> str:
    if not isinstance(sheet, str):
        return names[check.integer("sheet", sheet, 1, len(names)) - 1]
    alike = [name for name in names if simplified(name) == simplified(sheet)]
    return alike[0] if alike else check.choice("sheet", sheet, names)


def _read_sheets(data: bytes) -> dict[str, Sheet]:
    """A formula gives the value that was saved with it, or else its own text, so that it is never taken for a gap."""
    openpyxl = library_for(Format.XLSX, "openpyxl", "xlsx")

    def read(data_only: bool) -> dict[str, list[tuple[object, ...]]]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            written = read(data_only=False)
            has_formulas = any(str(c).startswith("=") for rows in written.values() for row in rows for c in row)
            saved = read(data_only=True) if has_formulas else written
    except Exception as error:  # the library's reader raises whatever it meets
        raise DataError(f"this workbook cannot be read ({str(error)[:80]}). Save the sheet as CSV.") from None
    return {
        name: [list(map(_text, *pair)) for pair in zip(saved[name], written[name], strict=True)] for name in written
    }


def _text(saved: object, written: object) -> str:
    value = written if saved is None else saved
    return "" if value is None else str(value)


def _rows(sheet: Sheet) -> list[Row]:
    """The rows that are not empty, without the empty columns around them."""
    filled = [(number, trimmed(cells)) for number, cells in enumerate(sheet, 1) if trimmed(cells)]
    first = min(next(k for k, cell in enumerate(cells) if cell.strip()) for _, cells in filled)
    width = max(len(cells) for _, cells in filled)
    padded = ((number, (cells + [""] * (width - len(cells)))[first:]) for number, cells in filled)
    return [Row(number, cells, "\t".join(cells)) for number, cells in padded]
