"""Exports that are not a plain table below some settings. Those that are need no code of their own."""

from itertools import pairwise

from ..._support import DataError
from ._cells import is_number, trimmed
from ._headings import simplified
from ._layout import Layout
from ._request import SEARCHED_LINES
from ._rows import Row
from ._settings import Setting, Settings


def instrument_layout(rows: list[Row]) -> Layout | None:
    return _labview(rows) or _rigol(rows) or _tektronix(rows)


def stated_delimiter(text: str) -> str | None:
    """A LabVIEW file names its delimiter."""
    if not text.startswith("LabVIEW Measurement"):
        return None
    return "," if "\nSeparator,Comma" in text[:2000] else "\t"


def _labview(rows: list[Row]) -> Layout | None:
    """Settings, and then `X_Value` and the channels. The columns of times may be empty, or one for each channel."""
    if not rows[0].text.startswith("LabVIEW Measurement"):
        return None
    headers = [k for k, row in enumerate(rows) if row.cells[0].strip() == "X_Value"]
    if not headers:
        return None
    if len(headers) > 1:
        raise DataError(
            f"a second segment has its header on line {rows[headers[1]].line}. Keep one segment, or let LabVIEW "
            "write 'One header only'."
        )
    header, settings = rows[headers[0]], Settings.above_table(rows[: headers[0]])
    if simplified(dimension := settings.word(["xdimension"])) not in ("", "time"):
        raise DataError(f"its X_Dimension is '{dimension[:40]}', not time. Export the waveform itself.")
    settings.entries += [Setting("xunit", settings.word(["xunitlabel"]))]
    headings = ["time" if cell.strip() == "X_Value" else cell for cell in trimmed(header.cells)]
    decimal = settings.word(["decimalseparator"])
    body = rows[headers[0] + 1 :]
    return Layout(body, header._replace(cells=headings), None, settings, decimal if decimal in (".", ",") else None)


def _rigol(rows: list[Row]) -> Layout | None:
    """`X,CH1,Start,Increment` above `Sequence,Volt,-1e-5,1e-7`: the last two columns hold one number each."""
    for k, (header, units) in enumerate(pairwise(rows[:SEARCHED_LINES])):
        width = header.width - 2
        if width > 1 and [simplified(cell) for cell in trimmed(header.cells)[-2:]] == ["start", "increment"]:
            if is_number(units.cells[0]):
                return None
            settings = Settings([*map(Setting, ("start", "increment"), units.cells[width:])])
            header = header._replace(cells=["sequence", *header.cells[1:width]])
            return Layout(rows[k + 2 :], header, units._replace(cells=["", *units.cells[1:width]]), settings)
        if is_number(header.cells[0]):
            break
    return None


def _tektronix(rows: list[Row]) -> Layout | None:
    """Three columns of settings beside the times and the values, and so again for each further channel."""
    labels = [
        k
        for row in rows[:3]
        for k, cell in enumerate(row.cells)
        if simplified(cell) in ("record length", "sample interval") and {k + 3, k + 4} <= row.numeric_columns
    ]
    if 0 not in labels or any(is_number(row.cells[0]) for row in rows[:SEARCHED_LINES]):
        return None
    blocks, headings, settings = sorted(set(labels)), [], Settings()
    for number, k in enumerate(blocks, 1):
        own = Settings([Setting(*row.cells[k : k + 2]) for row in rows[:30] if len(row.cells) > k + 1])
        headings += ["time", own.word(["source"]) or f"CH{number}"]
        settings.entries += own.entries
    body = [row._replace(cells=[cell for k in blocks for cell in row.cells[k + 3 : k + 5]]) for row in rows]
    return Layout(body, Row(rows[0].line, headings, ""), None, settings)
