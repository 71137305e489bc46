"""The factor that takes columns into the scene's units."""

import re
from collections.abc import Sequence

from ..._support import DataError, check
from ._headings import simplified
from ._settings import TIME_UNITS
from ._table import Table
from ._units import LENGTH, TIME, Quantity, spelt

_MENTION = re.compile(r"(?:\bin\s+|[(\[]\s*|\bunits?\W+)([^\s()\[\],;:\"]+)", re.IGNORECASE)


def scale_of(
    table: Table, what: str, units: Sequence[str], quantity: Quantity, option: str, given: float | None
) -> list[float]:
    """A factor for each of the columns, called `what`, that have these `units`.

    It takes them to SI units, with a note. A factor that is `given`, as `option`, takes the place of that one, so
    that the two are never both applied.
    """
    stated = _stated_unit(table, quantity)
    units = [unit or stated for unit in units]
    sizes = [quantity.sizes.get(unit) for unit in units if unit]
    listed = " and ".join(f"'{unit[:30]}'" for unit in dict.fromkeys(units) if unit)
    if len(set(sizes)) > 1 and (given is not None or None in sizes):
        raise DataError(f"{what} are in {listed}, and one '{option}' cannot serve both. Write them in one unit.")
    if given is not None:
        return [check.positive(option, given)] * len(units)
    if None in sizes:
        raise DataError(
            f"{what} are in {listed}, which is not a known unit. Give '{option}', the factor that takes them to "
            "the scene's units."
        )
    if set(sizes) <= {1.0}:
        if not sizes:
            _note_mention(table, what, quantity, option)
        return [1.0] * len(units)
    if not all(units):
        raise DataError(f"only some of {what} have a unit, {listed}. Write it on each, or give '{option}' for all.")
    advice = f"Give {option} = {sizes[0]:g} to confirm it, or {option} = 1 to keep the numbers as they are."
    table.note(
        f"{what.capitalize()} were converted from {listed} to {quantity.base}. "
        + (advice if len(set(sizes)) == 1 else "Write them in one unit.")
    )
    return [quantity.sizes[unit] for unit in units]


def _stated_unit(table: Table, quantity: Quantity) -> str:
    """A unit that the settings give, or a column `unit`."""
    if quantity is TIME and (unit := spelt(table.settings.word(TIME_UNITS))):
        return "" if unit == "time" else unit
    units = {spelt(table.settings.word(["units", "unit"]))} & set(quantity.sizes)
    for column in table.columns:
        if quantity is LENGTH and simplified(column.heading) in ("unit", "units"):
            units |= set(map(spelt, column.texts))
    return ", ".join(sorted(units - {""}))


def _note_mention(table: Table, what: str, quantity: Quantity, option: str) -> None:
    """A title such as "Positions in mm" may be about the columns, or about something else."""
    for remark in table.settings.remarks:
        for unit in map(spelt, _MENTION.findall(remark[:2000])):
            if quantity.sizes.get(unit, 1) != 1:
                table.note(
                    f"'{remark.strip()[:60]}' mentions '{unit}', but {what} have no unit and were not converted. "
                    f"Give {option} = {quantity.sizes[unit]:g} if they are in it, and {option} = 1 if not."
                )
                return
